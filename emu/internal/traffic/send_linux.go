package traffic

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

	"emu/emu/internal/network"
	"emu/emu/internal/probe"
	"emu/emu/internal/spec"
)

// maxMessage fits the smallest MTU, so that a message is one packet.
const maxMessage = 1200

// datagram is one message on its way.
type datagram struct {
	Lab
	from, to, ttl int
	address       *net.UDPAddr
	sightings     chan sighting
	watchers      []probe.Watcher
}

// sighting is a datagram's arrival at a node, with the TTL that it had there.
type sighting struct{ node, ttl int }

// Send sends text in one UDP datagram, watches it cross the links, and notes it in
// the destination's log and events. A ttl of 0 means 15, or more if the lab needs it.
func (l Lab) Send(ctx context.Context, from, to int, text string, ttl int) (*Delivery, error) {
	ttl = cmp.Or(ttl, min(max(15, len(l.Nodes)-1), maxTTL))
	if ttl < 1 || ttl > maxTTL {
		return nil, fmt.Errorf("a TTL is from 1 to %d", maxTTL)
	}
	if len(text) > maxMessage {
		return nil, fmt.Errorf("the text has %d bytes, and one datagram holds %d", len(text), maxMessage)
	}
	source, target, err := l.pair(from, to, network.IPv4)
	if err != nil {
		return nil, err
	}
	if problem := cmp.Or(source.problem(), target.problem()); problem != "" {
		return &Delivery{From: source.name, To: target.name, Path: []string{source.name}, Failure: problem}, nil
	}
	sender, err := l.listenUDP(ctx, from, source.address)
	if err != nil {
		return nil, err
	}
	defer sender.Close()
	receiver, err := l.listenUDP(ctx, to, target.address)
	if err != nil {
		return nil, err
	}
	defer receiver.Close()

	d := &datagram{Lab: l, from: from, to: to, ttl: ttl, address: receiver.LocalAddr().(*net.UDPAddr), sightings: make(chan sighting, maxTTL)}
	defer d.closeWatchers()
	if err := d.launch(sender, text); err != nil {
		return nil, err
	}
	delivery, err := d.follow(ctx)
	if err != nil || !delivery.Delivered {
		return delivery, err
	}
	// What the destination logs is what reached its socket.
	buffer := make([]byte, maxMessage)
	_ = receiver.SetReadDeadline(time.Now().Add(time.Second)) // a closed socket fails below
	n, origin, err := receiver.ReadFrom(buffer)
	if err != nil {
		delivery.Delivered = false
		delivery.Failure = "discarded by " + delivery.To
		return delivery, nil
	}
	author := l.owner(origin.(*net.UDPAddr).AddrPort().Addr().Unmap())
	return delivery, l.Machine.Daemon(to).Note(ctx, fmt.Sprintf("message from %s: %q", author, buffer[:n]))
}

func (l Lab) listenUDP(ctx context.Context, node int, address netip.Addr) (net.PacketConn, error) {
	return l.Machine.ListenPacket(ctx, node, "udp4", netip.AddrPortFrom(address, 0).String())
}

// launch sends the datagram, once every node looks out for it.
func (d *datagram) launch(sender net.PacketConn, text string) error {
	for _, node := range d.addressable() {
		if err := d.watch(node); err != nil && !errors.Is(err, spec.ErrMissing) {
			return err
		}
	}
	if err := SetTTL(sender, d.ttl); err != nil {
		return err
	}
	_, err := sender.WriteTo([]byte(text), d.address)
	if err != nil && d.hasRoute(d.from) { // follow reports a missing route
		return err
	}
	return nil
}

// SetTTL takes an IPv4 socket, or what stands for one on another machine.
func SetTTL(conn net.PacketConn, ttl int) error {
	if remote, ok := conn.(interface{ SetTTL(int) error }); ok {
		return remote.SetTTL(ttl)
	}
	return ipv4.NewPacketConn(conn).SetTTL(ttl)
}

func (d *datagram) watch(node int) error {
	watcher, err := d.Machine.Watcher(node, d.address.AddrPort())
	if err != nil {
		return err
	}
	d.watchers = append(d.watchers, watcher)
	go func() {
		for {
			ttl, ok := watcher.Next()
			if !ok {
				return
			}
			select {
			case d.sightings <- sighting{node: node, ttl: ttl}:
			default: // more sightings than a TTL allows tell nothing new
			}
		}
	}()
	return nil
}

func (d *datagram) closeWatchers() {
	var closing sync.WaitGroup
	for _, w := range d.watchers {
		closing.Go(w.Close)
	}
	closing.Wait()
}

func (d *datagram) hasRoute(node int) bool {
	return d.Machine.HasRoute(node, d.address.AddrPort().Addr())
}

// follow gathers sightings until the datagram has arrived or cannot go on.
func (d *datagram) follow(ctx context.Context) (*Delivery, error) {
	delivery := &Delivery{From: d.NodeName(d.from), To: d.NodeName(d.to)}
	timeout := time.Second + d.LongestDelay()
	// The TTL orders the sightings, which may be reported in any order.
	path := []sighting{{node: d.from, ttl: d.ttl + 1}}
	for !delivery.Delivered && delivery.Failure == "" {
		last := path[len(path)-1]
		// Each hop takes one from the TTL, so it tells whether a sighting is still to come.
		gapless := len(path) == d.ttl+2-last.ttl
		switch {
		case gapless && last.node == d.to:
			delivery.Delivered = true
		case gapless && last.ttl == 1:
			delivery.Failure = "TTL spent at " + d.NodeName(last.node)
		case gapless && !d.hasRoute(last.node):
			delivery.Failure = "no route at " + d.NodeName(last.node)
		default:
			select {
			case s := <-d.sightings:
				path = append(path, s)
				slices.SortFunc(path, func(a, b sighting) int { return b.ttl - a.ttl })
			case <-time.After(timeout):
				delivery.Failure = "lost after " + d.NodeName(last.node)
			case <-ctx.Done():
				return nil, context.Cause(ctx)
			}
		}
	}
	for _, s := range path {
		delivery.Path = append(delivery.Path, d.NodeName(s.node))
	}
	return delivery, nil
}
