package emu

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"golang.org/x/net/ipv4"

	"emu/emu/internal/namespace"
	"emu/emu/internal/probe"
)

// maxMessage fits the smallest MTU, so that a message is one packet.
const maxMessage = 1200

// Send sends text in one UDP datagram, watches it cross the links, and notes it
// in the destination's log and events. A ttl of 0 means 15, or more if the lab
// needs it. A datagram that does not arrive is an answer, not an error.
func (l *Lab) Send(ctx context.Context, from, to, text string, ttl int) (*Delivery, error) {
	v, nodes, err := l.loadNodes(from, to)
	if err != nil {
		return nil, err
	}
	if ttl = cmp.Or(ttl, min(max(15, len(v.Plan.Nodes)-1), maxTTL)); ttl < 1 || ttl > maxTTL {
		return nil, fmt.Errorf("a TTL is from 1 to %d", maxTTL)
	}
	if len(text) > maxMessage {
		return nil, fmt.Errorf("the text has %d bytes, and one datagram holds %d", len(text), maxMessage)
	}
	c := courier{view: v, from: nodes[0], to: nodes[1], ttl: ttl}
	sender, err := v.listenUDP(c.from, IPv4)
	if err != nil {
		return nil, err
	}
	defer sender.Close()
	receiver, err := v.listenUDP(c.to, IPv4)
	if err != nil {
		return nil, err
	}
	defer receiver.Close()
	c.address = receiver.LocalAddr().(*net.UDPAddr).AddrPort()

	d, err := c.deliver(ctx, sender, text)
	if err != nil || !d.Delivered {
		return d, err
	}
	// What the destination logs is what reached its socket.
	buffer := make([]byte, maxMessage)
	_ = receiver.SetReadDeadline(time.Now().Add(time.Second))
	n, source, err := receiver.ReadFromUDPAddrPort(buffer)
	if err != nil {
		d.Delivered, d.Failure = false, "discarded by "+d.To
		return d, nil
	}
	return d, v.daemonDir(d.To).Note(ctx, fmt.Sprintf("message from %s: %q", v.directory().owner(source.Addr().Unmap()), buffer[:n]))
}

func (v *view) listenUDP(node int, family Family) (conn *net.UDPConn, err error) {
	err = v.enter(node, func(n *namespace.Namespace) error {
		return n.Do(func() (err error) {
			conn, err = net.ListenUDP("udp", &net.UDPAddr{IP: v.address(node, family).AsSlice()})
			return err
		})
	})
	return conn, err
}

// courier follows one datagram.
type courier struct {
	*view
	from, to, ttl int
	address       netip.AddrPort
}

type sighting struct{ node, ttl int }

func (c courier) deliver(ctx context.Context, sender *net.UDPConn, text string) (*Delivery, error) {
	sightings := make(chan sighting, maxTTL)
	stop, err := c.watch(sightings)
	defer stop()
	if err != nil {
		return nil, err
	}
	if err := ipv4.NewConn(sender).SetTTL(c.ttl); err != nil {
		return nil, err
	}
	d := &Delivery{From: c.name(c.from), To: c.name(c.to)}
	// The TTL orders the sightings, which may be reported in any order.
	path := []sighting{{c.from, c.ttl + 1}}
	if _, err := sender.WriteToUDPAddrPort([]byte(text), c.address); err != nil && c.hasRoute(c.from) {
		return nil, err
	}
	for timeout := time.Second + c.longestDelay(); !d.Delivered && d.Failure == ""; {
		last := path[len(path)-1]
		switch complete := len(path) == c.ttl+2-last.ttl; {
		case complete && last.node == c.to:
			d.Delivered = true
		case complete && last.ttl == 1:
			d.Failure = "TTL spent at " + c.name(last.node)
		case complete && !c.hasRoute(last.node):
			d.Failure = "no route at " + c.name(last.node)
		default:
			select {
			case s := <-sightings:
				path = append(path, s)
				slices.SortFunc(path, func(a, b sighting) int { return b.ttl - a.ttl })
			case <-time.After(timeout):
				d.Failure = "lost after " + c.name(last.node)
			case <-ctx.Done():
				return nil, context.Cause(ctx)
			}
		}
	}
	for _, s := range path {
		d.Path = append(d.Path, c.name(s.node))
	}
	return d, nil
}

// watch reports the datagram's arrival at any node, until stop is called.
func (c courier) watch(sightings chan<- sighting) (stop func(), err error) {
	var watchers []*probe.Watcher
	for node := 0; node < len(c.Plan.Nodes) && err == nil; node++ {
		err = c.enter(node, func(n *namespace.Namespace) error {
			w, err := probe.Watch(n, c.address)
			if err != nil {
				return err
			}
			watchers = append(watchers, w)
			go func(node int) {
				for ttl, ok := w.Next(); ok && len(sightings) < cap(sightings); ttl, ok = w.Next() {
					sightings <- sighting{node, ttl}
				}
			}(node)
			return nil
		})
		if errors.Is(err, errMissing) {
			err = nil // no packet can arrive there
		}
	}
	return func() {
		var closing sync.WaitGroup
		for _, w := range watchers {
			closing.Go(w.Close)
		}
		closing.Wait()
	}, err
}

func (c courier) hasRoute(node int) bool {
	return c.enter(node, func(n *namespace.Namespace) error {
		_, err := n.Netlink.RouteGet(c.address.Addr().AsSlice())
		return err
	}) == nil
}
