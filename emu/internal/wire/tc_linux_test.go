package wire_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
	"emu/emu/internal/wire"
	"emu/topo"
)

// variants cover every structure that a port can have, and changes within each.
var variants = []spec.Plug{
	{Shaping: topo.Shaping{MTU: 1500}},
	{Shaping: topo.Shaping{MTU: 1500}, Cut: true},
	{Shaping: topo.Shaping{MTU: 1500, Rate: mbit}},
	{Shaping: topo.Shaping{MTU: 1400, Rate: mbit, Queue: 7}},
	{Shaping: topo.Shaping{MTU: 1500, Rate: 40_000 * mbit}},
	{Shaping: topo.Shaping{MTU: 1500, Delay: 1234567}},
	{Shaping: topo.Shaping{MTU: 1500, Delay: 10 * time.Second, Rate: 50 * mbit}},
	{Shaping: topo.Shaping{MTU: 1500, Loss: 1, Rate: 2 * mbit}},
	{Shaping: topo.Shaping{MTU: 9000, Delay: ms, Jitter: ms, Loss: 0.001, Rate: 3 * mbit, Queue: 30}, Cut: true},
	{Shaping: topo.Shaping{MTU: 1500, Delay: ms, Loss: 0.1, Burst: 3, Duplicate: 0.1, Reorder: 0.1, Rate: 4 * mbit}},
}

// describe lists the qdiscs and filters that shape what an end sends.
func describe(t *testing.T, inside *namespace.Namespace, p *end) (lines []string) {
	qdiscs, err := inside.Netlink.QdiscList(p.exit())
	must(t, err)
	for _, q := range qdiscs {
		if q.Attrs().Handle == 0 {
			continue
		}
		line := fmt.Sprintf("%s %x under %x", q.Type(), q.Attrs().Handle, q.Attrs().Parent)
		switch q := q.(type) {
		case *netlink.Tbf:
			line += fmt.Sprint(" ", q.Rate, q.Peakrate, q.Buffer, q.Limit)
		case *netlink.Netem:
			line += fmt.Sprint(" ", q.Latency, q.Jitter, q.Loss, q.Limit)
		}
		lines = append(lines, line)
	}
	filters, err := inside.Netlink.FilterList(p.exit(), netlink.HANDLE_MIN_EGRESS)
	must(t, err)
	for _, f := range filters {
		lines = append(lines, fmt.Sprint("filter ", f.Type(), f.Attrs().Priority))
	}
	slices.Sort(lines)
	return lines
}

// changes returns a function that reports whether the kernel has announced a
// change of traffic control since the last call.
func changes(t *testing.T, n *namespace.Namespace) func() bool {
	var fd int
	must(t, n.Do(func() (err error) {
		fd, err = unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
		return err
	}))
	t.Cleanup(func() { must(t, unix.Close(fd)) })
	must(t, unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: unix.RTMGRP_TC}))
	return func() (changed bool) {
		for {
			if _, err := unix.Read(fd, make([]byte, 1)); errors.Is(err, unix.EAGAIN) {
				return changed
			}
			changed = true
		}
	}
}

func TestEveryChangeEndsAsAFreshPortWould(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		p := w.pair(topo.Shaping{})
		inside := w.inside()
		changed := changes(t, inside)
		set := func(v spec.Plug) {
			p.Shaping, p.Cut = v.Shaping, v.Cut
			drifted := len(w.drift()) > 0
			changed()
			must(t, w.Shape(t.Context(), w.spec(), []int{p.cable}))
			if changed() != drifted {
				t.Errorf("to %+v: Drift and Shape disagree", v)
			}
		}
		for j, to := range variants {
			fresh := w.link(p.node, p.peer.node, topo.Shaping{})
			fresh.Shaping, fresh.Cut = to.Shaping, to.Cut
			w.apply()
			want := describe(t, inside, fresh)
			for i, from := range variants {
				set(from)
				p.Shaping, p.Cut = to.Shaping, to.Cut
				if drifts := w.drift(); (len(drifts) > 0) != (i != j) {
					t.Errorf("from %+v to %+v: the drift is %v", from, to, drifts)
				}
				set(to)
				if diff := cmp.Diff(want, describe(t, inside, p)); diff != "" {
					t.Errorf("from %+v to %+v (-fresh +changed):\n%s", from, to, diff)
				}
			}
		}
	})
}

func TestDamageIsNamedAndRepaired(t *testing.T) {
	eachBackend(t, func(t *testing.T, w *network) {
		p := w.pair(topo.Shaping{Delay: ms, Rate: 10 * mbit})
		inside := w.inside()
		want := describe(t, inside, p)
		damage := map[string]func() error{
			"MTU": func() error { return inside.Netlink.LinkSetMTU(p.exit(), 1000) },
			"ingress filter": func() error {
				place := netlink.FilterAttrs{LinkIndex: p.exit().Attrs().Index, Parent: netlink.HANDLE_MIN_INGRESS, Priority: 1}
				return inside.Netlink.FilterDel(&netlink.GenericFilter{FilterAttrs: place, FilterType: "bpf"})
			},
		}
		qdiscs, err := inside.Netlink.QdiscList(p.exit())
		must(t, err)
		for _, q := range qdiscs {
			remove := &netlink.GenericQdisc{QdiscAttrs: *q.Attrs(), QdiscType: q.Type()}
			damage[q.Type()] = func() error { return inside.Netlink.QdiscDel(remove) }
		}
		for name, do := range damage {
			must(t, do())
			drifts := w.drift()
			if len(drifts) != 1 || drifts[0].Cable != p.cable || !strings.HasPrefix(drifts[0].Text, "n1.eth0 in ") || !strings.Contains(drifts[0].Text, name) {
				t.Errorf("without its %s, the drift is %v", name, drifts)
			}
			w.apply()
			if diff := cmp.Diff(want, describe(t, inside, p)); diff != "" || len(w.drift()) > 0 {
				t.Errorf("without its %s, %v is left (-want +got):\n%s", name, w.drift(), diff)
			}
			w.checkDelays(p)
		}
	})
}

func TestShapeTouchesOnlyTheCablesThatItIsGiven(t *testing.T) {
	w := newNetwork(t, "")
	p, q := w.pair(topo.Shaping{}), w.pair(topo.Shaping{})
	p.Cut, q.Cut = true, true
	must(t, w.Shape(t.Context(), w.spec(), []int{p.cable}))
	if drifts := w.drift(); len(drifts) != 1 || drifts[0].Cable != q.cable {
		t.Errorf("the drift is %v", drifts)
	}
}

func TestCheckRefusesWhatCannotBeDone(t *testing.T) {
	for _, c := range []struct {
		backend spec.Backend
		shaping topo.Shaping
		want    string
	}{
		{"", topo.Shaping{Delay: ms, MTU: 1500}, "eth0 of A: delay, jitter and loss need the backend"},
		{"", topo.Shaping{Rate: 7, MTU: 1500}, "too low"},
		{"", topo.Shaping{Rate: mbit, Queue: 500_001, MTU: 1500}, "at most 500000"},
		{spec.Netem, topo.Shaping{Jitter: 3 * time.Second, MTU: 1500}, "more than netem can do"},
	} {
		plugs := [2]spec.Plug{{Node: "A", Interface: "eth0", Shaping: c.shaping}, {Node: "B", Interface: "eth1"}}
		err := wire.Check(spec.Wire{Backend: c.backend, Cables: []spec.Cable{{ID: 1, Plugs: plugs}}})
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v, want %q", c.shaping, err, c.want)
		}
	}
}
