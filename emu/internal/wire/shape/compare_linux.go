package shape

import (
	"context"
	"fmt"
	"slices"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
)

// Difference is one way in which a port is not as its settings say, with the
// request that mends it.
type Difference struct {
	// Port is an interface index.
	Port int
	// Text reads as in "lacks its tbf qdisc".
	Text string

	request int
	at      nl.TcMsg
	// want is nil for a removal.
	want settings
	// limiter holds the present settings, if the object is a limiter, which may hold frames.
	limiter *tbf
}

// IsFilter reports whether the difference lies in a filter.
func (d Difference) IsFilter() bool {
	return d.request == unix.RTM_NEWTFILTER || d.request == unix.RTM_DELTFILTER
}

// Mend changes the kernel. A port's differences must be mended in their order.
func (d Difference) Mend(ctx context.Context, n *namespace.Namespace) error {
	switch {
	case d.limiter != nil && d.want == nil:
		return limiters{n}.retireLimiter(ctx, d.at)
	case d.limiter != nil:
		return limiters{n}.changeLimiter(ctx, d.at, *d.limiter, d.want.(tbf))
	case d.want == nil:
		return remove(n, d.request, d.at)
	}
	return put(n, d.request, d.at, d.want)
}

// Compare reads the kernel and returns what differs from the ports' settings.
//
// Filters come last. A clsact's first filter waits until an RCU grace period
// has passed since the clsact was made, so in this order all ports wait once.
func Compare(n *namespace.Namespace, ports []Port) ([]Difference, error) {
	c := comparison{n: n}
	all, err := list(c.n, unix.RTM_GETQDISC, nl.TcMsg{})
	if err != nil {
		return nil, fmt.Errorf("list qdiscs: %w", err)
	}
	qdiscs := map[int][]object{}
	for _, q := range all {
		// The kernel's own defaults have no handle, and give way to any other.
		if q.Handle != 0 {
			qdiscs[int(q.Ifindex)] = append(qdiscs[int(q.Ifindex)], q)
		}
	}
	for _, p := range ports {
		if err := c.chain(p, qdiscs[p.Index]); err != nil {
			return nil, err
		}
		if err := c.clsact(p, qdiscs[p.Index]); err != nil {
			return nil, err
		}
	}
	return append(c.qdiscs, c.filters...), nil
}

// comparison collects differences.
type comparison struct {
	n               *namespace.Namespace
	qdiscs, filters []Difference
}

func (c *comparison) add(request int, at nl.TcMsg, want settings, text string) {
	d := Difference{Port: int(at.Ifindex), Text: text, request: request, at: at, want: want}
	if d.IsFilter() {
		c.filters = append(c.filters, d)
	} else {
		c.qdiscs = append(c.qdiscs, d)
	}
}

// require notes a difference unless have, which may be nil, is as wanted.
func (c *comparison) require(request int, at nl.TcMsg, have *object, want settings, name string) {
	switch {
	case have == nil:
		c.add(request, at, want, "lacks its "+name)
	case !want.matches(have.options):
		c.add(request, at, want, "has other settings in its "+name)
	}
}

func (c *comparison) removeQdisc(q *object) {
	at := nl.TcMsg{Ifindex: q.Ifindex, Parent: q.Parent, Handle: q.Handle}
	c.add(unix.RTM_DELQDISC, at, nil, "has a stray "+q.kind+" qdisc")
}

func find(objects []object, is func(object) bool) *object {
	if i := slices.IndexFunc(objects, is); i >= 0 {
		return &objects[i]
	}
	return nil
}

func childOf(qdiscs []object, parent uint32) *object {
	return find(qdiscs, func(q object) bool { return q.Parent == parent })
}

// chain compares the qdiscs that a port's frames leave through.
func (c *comparison) chain(p Port, qdiscs []object) error {
	chain, err := chainFor(p)
	if err != nil {
		return err
	}
	at := nl.TcMsg{Ifindex: int32(p.Index), Parent: netlink.HANDLE_ROOT}
	var limit []Difference
	for _, want := range chain {
		have := childOf(qdiscs, at.Parent)
		if have != nil && (have.Handle != want.handle || have.kind != want.kind()) {
			c.removeQdisc(have)
			have = nil
		}
		if have == nil {
			qdiscs = nil // nothing hangs from a new qdisc
		}
		at.Handle = want.handle
		if want.handle == limiterHandle {
			limit = c.limiter(at, have, want.settings)
		} else {
			c.require(unix.RTM_NEWQDISC, at, have, want.settings, want.kind()+" qdisc")
		}
		if want.handle == bandsHandle {
			if err := c.bands(p, have != nil); err != nil {
				return err
			}
		}
		at.Parent = want.handle | onlyClass
	}
	c.qdiscs = append(c.qdiscs, limit...)
	switch stray := childOf(qdiscs, at.Parent); {
	case stray == nil:
	case stray.Handle != limiterHandle || stray.kind != openLimiter.kind():
		c.removeQdisc(stray)
	case !openLimiter.matches(stray.options):
		c.removeQdisc(stray)
		c.qdiscs[len(c.qdiscs)-1].limiter = new(decodeTbf(stray.options))
	}
	return nil
}

// limiter makes a missing limiter an open one. It returns the difference that
// sets the rate, if there is one, which must wait until the queue is ready.
func (c *comparison) limiter(at nl.TcMsg, have *object, want settings) []Difference {
	d := Difference{Port: int(at.Ifindex), Text: "has other settings in its tbf qdisc", request: unix.RTM_NEWQDISC, at: at, want: want}
	switch {
	case have == nil:
		c.add(unix.RTM_NEWQDISC, at, openLimiter, "lacks its tbf qdisc")
	case want.matches(have.options):
		return nil
	default:
		d.limiter = new(decodeTbf(have.options))
	}
	return []Difference{d}
}

// bands compares the class and the filter of a port's htb qdisc.
func (c *comparison) bands(p Port, exists bool) (err error) {
	var classes []object
	if exists {
		classes, err = list(c.n, unix.RTM_GETTCLASS, nl.TcMsg{Ifindex: int32(p.Index)})
		if err != nil {
			return fmt.Errorf("list classes: %w", err)
		}
	}
	at := nl.TcMsg{Ifindex: int32(p.Index), Parent: bandsHandle, Handle: bandsHandle | onlyClass}
	have := find(classes, func(class object) bool { return class.Handle == at.Handle })
	c.require(unix.RTM_NEWTCLASS, at, have, dataClass{}, "htb class")
	return c.filter(filterAt(p.Index, bandsHandle), exists, controlFirst, "filter for routing packets")
}

// clsact compares a port's clsact qdisc and its filters.
func (c *comparison) clsact(p Port, qdiscs []object) error {
	have := childOf(qdiscs, netlink.HANDLE_CLSACT)
	if have != nil && have.kind != (clsact{}).kind() {
		c.removeQdisc(have)
		have = nil
	}
	c.require(unix.RTM_NEWQDISC, clsactAt(p.Index), have, clsact{}, "clsact qdisc")
	if err := c.filter(filterAt(p.Index, netlink.HANDLE_MIN_EGRESS), have != nil, cutFilter(p), "filter for a cut"); err != nil {
		return err
	}
	return c.filter(filterAt(p.Index, netlink.HANDLE_MIN_INGRESS), have != nil, carryFilter(p), "ingress filter")
}

// filter compares our filter in one place with want, which may be nil.
func (c *comparison) filter(at nl.TcMsg, parentExists bool, want *filter, name string) (err error) {
	var filters []object
	if parentExists {
		filters, err = list(c.n, unix.RTM_GETTFILTER, nl.TcMsg{Ifindex: at.Ifindex, Parent: at.Parent})
		if err != nil {
			return fmt.Errorf("list filters: %w", err)
		}
	}
	have := find(filters, func(f object) bool { return f.Info == at.Info && f.Handle == at.Handle })
	if want != nil {
		c.require(unix.RTM_NEWTFILTER, at, have, want, name)
	} else if have != nil {
		c.add(unix.RTM_DELTFILTER, at, nil, "has a stray "+name)
	}
	return nil
}
