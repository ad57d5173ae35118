package relay

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"sync"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/emu/internal/shape"
	"emu/topo"
)

// lab keeps the forwarder's nodes equal to the last Config. It does the slow
// work without the forwarder's lock, so frames keep moving meanwhile.
type lab struct {
	forwarder *forwarder

	// mu is taken before the forwarder's.
	mu     sync.Mutex
	nodes  map[string]*node
	closed bool
}

// wish is what a Config asks of one node.
type wish struct {
	ports map[int]topo.Shaping
	taps  map[shape.Tap]bool
}

// wishesOf returns the nodes that need the relay, by namespace.
func wishesOf(c Config) map[string]wish {
	wishes := map[string]wish{}
	for _, n := range c.Nodes {
		w := wish{ports: map[int]topo.Shaping{}, taps: map[shape.Tap]bool{}}
		for _, p := range n.Ports {
			if shape.NeedsBackend(p.Shaping) {
				w.ports[p.Index], w.taps[shape.TapFor(p.Shaping)] = p.Shaping, true
			}
		}
		if len(w.ports) > 0 {
			wishes[n.Netns] = w
		}
	}
	return wishes
}

// CheckDescriptors fails if a relay could not open the files that c needs.
func CheckDescriptors(c Config) error {
	wishes := wishesOf(c)
	const spare = 64
	need := uint64(spare)
	for _, w := range wishes {
		need += uint64(len(w.taps)) + 1
	}
	if limit := descriptorLimit(); need > limit {
		return fmt.Errorf("%d nodes with delay, jitter or loss need %d open files and the limit is %d: raise it with `ulimit -n %d` before the lab is started",
			len(wishes), need, limit, need)
	}
	return nil
}

// configure does as much as it can, and returns the first failure.
func (l *lab) configure(c Config) (first error) {
	wishes := wishesOf(c)
	if err := CheckDescriptors(c); err != nil {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return errors.New("the relay is stopping")
	}
	var unused []int
	for name, n := range l.nodes {
		if _, wanted := wishes[name]; !wanted || n.mark != c.Mark || !n.current() {
			unused = append(unused, l.remove(n)...)
		}
	}
	closeAll(unused)
	for name, w := range wishes {
		if err := l.grant(name, c.Mark, w); err != nil && first == nil {
			first = fmt.Errorf("%s: %w", name, err)
		}
	}
	return first
}

// grant brings one node to what is wished of it.
func (l *lab) grant(name, mark string, w wish) error {
	n, err := l.node(name, mark)
	if errors.Is(err, fs.ErrNotExist) {
		slog.Warn("skipping a missing namespace", "netns", name)
		return nil
	}
	if err != nil {
		return err
	}
	ports := make(map[int]*port, len(w.ports))
	for index, s := range w.ports {
		ports[index] = &port{Shaping: s, node: n, index: index}
	}
	l.forwarder.mu.Lock()
	n.ports = ports
	l.forwarder.mu.Unlock()

	for kind, t := range n.taps {
		if !w.taps[kind] || !t.attached() {
			_ = unix.Close(l.detach(t))
		}
	}
	for kind := range w.taps {
		if n.taps[kind] != nil {
			continue
		}
		if err := n.visit(func(ns *namespace.Namespace) error { return l.attach(ns, n, kind) }); err != nil {
			return err
		}
	}
	return nil
}

// node finds a node, or adds it.
func (l *lab) node(name, mark string) (*node, error) {
	if n := l.nodes[name]; n != nil {
		return n, nil
	}
	n, err := newNode(name, mark)
	if err != nil {
		return nil, err
	}
	if err := n.out.enter(n.out.open); err != nil {
		return nil, err
	}
	l.nodes[name] = n
	return n, nil
}

func (l *lab) attach(ns *namespace.Namespace, n *node, kind shape.Tap) error {
	t, err := n.attach(ns, kind)
	if err != nil {
		return err
	}
	l.forwarder.mu.Lock()
	defer l.forwarder.mu.Unlock()
	if err := l.forwarder.watch(t); err != nil {
		l.forwarder.forget(t)
		return errors.Join(err, unix.Close(t.fd))
	}
	n.taps[kind] = t
	return nil
}

// detach takes a tap out of service and returns its descriptor.
func (l *lab) detach(t *tap) int {
	if !l.closed {
		l.audit(t)
	}
	delete(t.node.taps, t.Tap)
	l.forwarder.mu.Lock()
	defer l.forwarder.mu.Unlock()
	l.forwarder.forget(t)
	return t.fd
}

// remove takes a node out of service and returns its descriptors.
func (l *lab) remove(n *node) (fds []int) {
	delete(l.nodes, n.name)
	for _, t := range n.taps {
		fds = append(fds, l.detach(t))
	}
	l.forwarder.mu.Lock()
	defer l.forwarder.mu.Unlock()
	return append(fds, n.out.release()...)
}

// audit adds a tap's overflows to the statistics. A tap cannot have overflowed
// unless it has delivered a whole queue, which spares a visit to quiet nodes.
func (l *lab) audit(t *tap) {
	f := l.forwarder
	f.mu.Lock()
	read := t.unaudited
	f.mu.Unlock()
	if read < shape.TapQueue {
		return
	}
	dropped, err := t.audit()
	if err != nil {
		slog.Warn("cannot count a tap's drops", "netns", t.node.name, "error", err)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	t.unaudited -= read
	f.stats.Dropped += dropped
}

func (l *lab) stats(reset bool) Stats {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, n := range l.nodes {
		for _, t := range n.taps {
			l.audit(t)
		}
	}
	l.forwarder.mu.Lock()
	defer l.forwarder.mu.Unlock()
	stats := l.forwarder.stats
	if reset {
		l.forwarder.stats = Stats{}
	}
	return stats
}

func (l *lab) close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed = true
	var fds []int
	for _, n := range l.nodes {
		fds = append(fds, l.remove(n)...)
	}
	closeAll(fds)
}

// closeAll closes descriptors side by side. Each packet socket waits for an RCU
// grace period, and process exit would serve those waits one after another.
func closeAll(fds []int) {
	var group errgroup.Group
	group.SetLimit(256)
	for _, fd := range fds {
		group.Go(func() error { return unix.Close(fd) })
	}
	_ = group.Wait() // the descriptors are gone either way
}
