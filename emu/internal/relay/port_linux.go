package relay

import (
	"errors"
	"time"

	"golang.org/x/sys/unix"

	"emu/topo"
)

// mostBackoff bounds how long a full queue is taken to stay full.
const mostBackoff = 200 * time.Microsecond

// port is where frames leave a node. The forwarder's lock guards it.
type port struct {
	topo.Shaping
	node  *node
	index int
	// fullUntil is when the link's queue is next worth trying.
	fullUntil time.Duration
}

// send puts a frame that was due at the given time on the link.
//
// A full queue drains by one packet at a time, so what follows a refused frame
// closely is refused without asking the kernel. That lets the relay read a
// flood as fast as it is sent, and find the routing packets in it.
func (p *port) send(f frame, due time.Duration) error {
	control := f.control()
	if due < p.fullUntil && !control {
		return unix.ENOBUFS
	}
	err := p.node.out.send(f, p.index)
	if p.Rate > 0 && !control && errors.Is(err, unix.ENOBUFS) {
		onWire := time.Duration(len(f)-vnetHeader) * 8 * time.Second / time.Duration(p.Rate)
		p.fullUntil = due + min(onWire, mostBackoff)
	}
	return err
}
