package shape_test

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
	"emu/emu/internal/shape"
	"emu/emu/internal/shape/shapetest"
	"emu/topo"
)

// variants cover every structure that a port can have, and changes within each.
var variants = []shape.Port{
	{Shaping: topo.Shaping{MTU: 1500}},
	{Shaping: topo.Shaping{MTU: 1500}, Cut: true},
	{Shaping: topo.Shaping{MTU: 1500, Rate: mbit}},
	{Shaping: topo.Shaping{MTU: 1400, Rate: mbit, Queue: 7}},
	{Shaping: topo.Shaping{MTU: 1500, Rate: 40_000 * mbit}},
	{Shaping: topo.Shaping{MTU: 1500, Delay: 1234567}},
	{Shaping: topo.Shaping{MTU: 1500, Loss: 1}},
	{Shaping: topo.Shaping{MTU: 1500, Delay: 10 * time.Second, Rate: 50 * mbit}},
	{Shaping: topo.Shaping{MTU: 9000, Delay: ms, Jitter: ms, Loss: 0.001, Rate: 3 * mbit, Queue: 30}, Cut: true},
}

// describe lists a port's qdiscs and filters. It leaves out a clsact, which stays once made.
func describe(t *testing.T, p *shapetest.Port) (lines []string) {
	link := namespace.Device(p.Index)
	qdiscs, err := p.Node.Netlink.QdiscList(link)
	must(t, err)
	for _, q := range qdiscs {
		if q.Attrs().Handle == 0 || q.Type() == "clsact" {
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
	filters, err := p.Node.Netlink.FilterList(link, netlink.HANDLE_MIN_EGRESS)
	must(t, err)
	for _, f := range filters {
		lines = append(lines, fmt.Sprint("filter ", f.Type(), f.Attrs().Priority))
	}
	slices.Sort(lines)
	return lines
}

// changes reports whether f makes the kernel announce a change of traffic control.
func changes(t *testing.T, n *shapetest.Node, f func()) bool {
	var fd int
	must(t, n.Do(func() (err error) {
		fd, err = unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
		return err
	}))
	defer func() { must(t, unix.Close(fd)) }()
	must(t, unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: unix.RTMGRP_TC}))
	f()
	_, err := unix.Read(fd, make([]byte, 1))
	return !errors.Is(err, unix.EAGAIN)
}

func TestEveryChangeEndsAsAFreshPortWould(t *testing.T) {
	shapetest.EachBackend(t, func(t *testing.T, w *shapetest.Network) {
		a, b := w.AddNode(), w.AddNode()
		set := func(p *shapetest.Port, v shape.Port) {
			v.Index = p.Index
			must(t, shape.Apply(a.Namespace, w.Backend, []shape.Port{v}))
		}
		p := w.Link(a, b, topo.Shaping{})
		for _, to := range variants {
			fresh := w.Link(a, b, topo.Shaping{})
			set(fresh, to)
			want := describe(t, fresh)
			for _, from := range variants {
				set(p, from)
				if changed := changes(t, a, func() { set(p, to) }); changed != (from != to) {
					t.Errorf("from %+v to %+v: changed is %v", from, to, changed)
				}
				if diff := cmp.Diff(want, describe(t, p)); diff != "" {
					t.Errorf("from %+v to %+v (-fresh +changed):\n%s", from, to, diff)
				}
			}
		}
	})
}

func TestApplyRepairsWhatIsMissing(t *testing.T) {
	shapetest.EachBackend(t, func(t *testing.T, w *shapetest.Network) {
		p := pair(w, topo.Shaping{Delay: ms, Rate: 10 * mbit})
		want := describe(t, p)
		qdiscs, err := p.Node.Netlink.QdiscList(namespace.Device(p.Index))
		must(t, err)
		for _, q := range qdiscs {
			must(t, p.Node.Netlink.QdiscDel(q))
			w.Apply()
			if diff := cmp.Diff(want, describe(t, p)); diff != "" {
				t.Errorf("without %s (-want +got):\n%s", q.Type(), diff)
			}
			f := w.Flow(p, p.Peer)
			f.Send(1)
			f.Await(1)
		}
	})
}

func TestAUsersQdiscStaysUntilThePortNeedsItsPlace(t *testing.T) {
	w := shapetest.New(t, "")
	p := pair(w, topo.Shaping{})
	root := netlink.QdiscAttrs{LinkIndex: p.Index, Parent: netlink.HANDLE_ROOT, Handle: netlink.MakeHandle(1, 0)}
	must(t, p.Node.Netlink.QdiscAdd(&netlink.Tbf{QdiscAttrs: root, Rate: 1000, Buffer: 1 << 30, Limit: 3000}))
	if changes(t, p.Node, w.Apply) {
		t.Error("an unshaped port was changed")
	}
	p.Rate = 100 * mbit
	w.Apply()
	w.Transfer(p, p.Peer, 1<<20)
}

func TestApplyRefusesWhatItCannotDo(t *testing.T) {
	w := shapetest.New(t, "")
	p := pair(w, topo.Shaping{})
	for _, c := range []struct {
		backend shape.Backend
		shaping topo.Shaping
		want    string
	}{
		{"", topo.Shaping{Delay: ms, MTU: 1500}, "eth16: delay, jitter and loss need the backend"},
		{"", topo.Shaping{Rate: 7, MTU: 1500}, "too low"},
		{"", topo.Shaping{Rate: mbit, Queue: 500_001, MTU: 1500}, "at most 500000"},
		{shape.Netem, topo.Shaping{Jitter: 3 * time.Second, MTU: 1500}, "more than netem can do"},
	} {
		err := shape.Apply(p.Node.Namespace, c.backend, []shape.Port{{Index: p.Index, Shaping: c.shaping}})
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v, want %q", c.shaping, err, c.want)
		}
	}
}

func TestMAC(t *testing.T) {
	for _, index := range []int{16, 300, 1<<31 - 1} {
		if mac := shape.MAC(index); mac[0]&3 != 2 || shape.IndexOf(mac) != index {
			t.Errorf("MAC(%d) is %v, whose index is %d", index, mac, shape.IndexOf(mac))
		}
	}
}
