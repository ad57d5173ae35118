package relay

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/emu/internal/shape"
)

// node is one namespace. A new namespace under the same name is another node.
type node struct {
	name, mark string
	// file identifies the namespace. Its inode cannot be reused while the
	// node's descriptors keep the namespace alive.
	file fs.FileInfo
	// taps belongs to the lab.
	taps map[shape.Tap]*tap

	// The forwarder's lock guards ports and out.
	ports map[int]*port
	out   sender
}

// tap is an attached shape.Tap.
type tap struct {
	shape.Tap
	node *node
	fd   int
	// overflows is the kernel's count of drops at the last audit. It belongs to the lab.
	overflows uint64
	// unaudited counts the frames read since then, under the forwarder's lock.
	unaudited int
}

func newNode(name, mark string) (*node, error) {
	file, err := os.Stat(namespace.Path(name))
	if err != nil {
		return nil, err
	}
	n := &node{name: name, mark: mark, file: file, taps: map[shape.Tap]*tap{}}
	n.out.enter = func(f func() error) error {
		return n.visit(func(ns *namespace.Namespace) error { return ns.Do(f) })
	}
	return n, nil
}

// current reports whether the node's name still leads to its namespace.
func (n *node) current() bool {
	file, err := os.Stat(namespace.Path(n.name))
	return err == nil && os.SameFile(file, n.file)
}

// visit opens the namespace for the length of f. Keeping it open would cost
// three more descriptors a node.
func (n *node) visit(f func(*namespace.Namespace) error) error {
	if !n.current() {
		return fmt.Errorf("namespace %s: %w", n.name, fs.ErrNotExist)
	}
	ns, err := namespace.Open(n.name, n.mark)
	if err != nil {
		return err
	}
	defer ns.Close()
	return f(ns)
}

// attach opens a tap, and returns when the kernel delivers frames to it.
func (n *node) attach(ns *namespace.Namespace, kind shape.Tap) (*tap, error) {
	// Opening a tap that is not there would make one that no filter leads to.
	if _, err := ns.Netlink.LinkByIndex(kind.Index); err != nil {
		return nil, fmt.Errorf("find tap %s: %w", kind.Name, err)
	}
	t := &tap{Tap: kind, node: n}
	err := ns.Do(func() (err error) {
		t.fd, err = kind.Open()
		return err
	})
	if err != nil {
		return nil, err
	}
	if err := t.awaitCarrier(ns); err != nil {
		return nil, errors.Join(err, unix.Close(t.fd))
	}
	return t, nil
}

// awaitCarrier waits for the kernel worker that starts an interface's queue
// after its carrier has come on.
func (t *tap) awaitCarrier(ns *namespace.Namespace) error {
	const patience = 10 * time.Second
	for start := time.Now(); time.Since(start) < patience; time.Sleep(time.Millisecond) {
		link, err := ns.Netlink.LinkByIndex(t.Index)
		if err != nil {
			return err
		}
		if link.Attrs().OperState == netlink.OperUp {
			t.overflows = link.Attrs().Statistics.TxDropped
			return nil
		}
	}
	return fmt.Errorf("tap %s did not come up within %v", t.Name, patience)
}

// attached reports whether the tap's interface still exists.
func (t *tap) attached() bool {
	return unix.IoctlIfreq(t.fd, unix.TUNGETIFF, new(unix.Ifreq)) == nil
}

// audit returns how many frames the tap has dropped since the last audit.
func (t *tap) audit() (dropped uint64, err error) {
	err = t.node.visit(func(ns *namespace.Namespace) error {
		link, err := ns.Netlink.LinkByIndex(t.Index)
		if err != nil {
			return err
		}
		total := link.Attrs().Statistics.TxDropped
		dropped, t.overflows = total-min(t.overflows, total), total
		return nil
	})
	return dropped, err
}
