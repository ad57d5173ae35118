package shape

import (
	"errors"
	"fmt"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
)

// work is what one port should have, beside what it has.
type work struct {
	index       int
	chain       []stage
	cut, divert *filter
	qdiscs      []object
	filters     []object
}

// Apply makes the given ports of a node do what they say. It reads the kernel
// and changes only what differs, so it leaves other ports' traffic alone and
// completes an interrupted run. The backend may be empty if no port needs one.
// A port that goes to the relay carries nothing until the relay is configured.
func Apply(n *namespace.Namespace, b Backend, ports []Port) error {
	if err := apply(n, b, ports); err != nil {
		return fmt.Errorf("shape links of %s: %w", n.Name, err)
	}
	return nil
}

func apply(n *namespace.Namespace, b Backend, ports []Port) error {
	t := tc(n.Request)
	all, err := t.list(unix.RTM_GETQDISC, nl.TcMsg{})
	if err != nil {
		return fmt.Errorf("list qdiscs: %w", err)
	}
	qdiscs := map[int][]object{}
	for _, q := range all {
		qdiscs[int(q.Ifindex)] = append(qdiscs[int(q.Ifindex)], q)
	}

	jobs := make([]work, len(ports))
	taps := map[Tap]bool{}
	for i, p := range ports {
		if jobs[i], err = plan(b, p); err != nil {
			return portError(n, p.Index, err)
		}
		jobs[i].qdiscs = qdiscs[p.Index]
		if jobs[i].divert != nil {
			taps[TapFor(p.Shaping)] = true
		}
	}
	for tap := range taps {
		if err := tap.ensure(n); err != nil {
			return fmt.Errorf("tap %s: %w", tap.Name, err)
		}
	}
	// A clsact's first filter waits until an RCU grace period has passed since
	// the clsact was made. With all qdiscs made first, a node waits once.
	for _, step := range []func(*work, *namespace.Namespace) error{(*work).setQdiscs, (*work).setFilters} {
		for i := range jobs {
			if err := step(&jobs[i], n); err != nil {
				return portError(n, jobs[i].index, err)
			}
		}
	}
	return nil
}

func plan(b Backend, p Port) (w work, err error) {
	w.index = p.Index
	if NeedsBackend(p.Shaping) {
		switch b {
		case Netem:
		case Relay:
			w.divert = divertFilter(p.Index, TapFor(p.Shaping))
		default:
			return w, fmt.Errorf("delay, jitter and loss need the backend %q or %q, not %q", Netem, Relay, b)
		}
	}
	if p.Cut {
		w.cut = cutFilter()
	}
	w.chain, err = chainFor(b, p)
	return w, err
}

// setQdiscs also reads the filters, if there is a clsact that could have any.
func (w *work) setQdiscs(n *namespace.Namespace) (err error) {
	if err := setChain(n, w.index, w.qdiscs, w.chain); err != nil {
		return err
	}
	t := tc(n.Request)
	switch q, found := childOf(w.qdiscs, netlink.HANDLE_CLSACT); {
	case q.kind == "clsact":
		w.filters, err = t.list(unix.RTM_GETTFILTER, egress(w.index))
		return err
	case w.cut == nil && w.divert == nil:
		return nil
	case found:
		return errors.New("its ingress qdisc is in the way: replace that with clsact")
	}
	return t.addClsact(w.index)
}

func (w *work) setFilters(n *namespace.Namespace) error {
	t := tc(n.Request)
	if err := t.setFilter(w.index, w.filters, divertPriority, w.divert); err != nil {
		return err
	}
	return t.setFilter(w.index, w.filters, cutPriority, w.cut)
}

func portError(n *namespace.Namespace, index int, err error) error {
	if link, lookup := n.Netlink.LinkByIndex(index); lookup == nil {
		return fmt.Errorf("%s: %w", link.Attrs().Name, err)
	}
	return fmt.Errorf("interface %d: %w", index, err)
}
