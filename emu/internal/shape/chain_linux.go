package shape

import (
	"fmt"
	"slices"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
)

// Handles tell our qdiscs from each other, and from a user's.
const (
	splitterHandle = 0xe01 << 16
	netemHandle    = 0xe02 << 16
	limiterHandle  = 0xe03 << 16
)

// bandsHandle varies with the length, which the kernel neither reports nor
// changes in place. It stays below the handles that the kernel gives out.
func bandsHandle(length int) uint32 { return uint32(0x1000+length%0x6fff) << 16 }

// stage is one qdisc of a port's chain, and the only child of the one before.
type stage struct {
	handle uint32
	settings
}

// chainFor returns a port's qdiscs, root first.
func chainFor(b Backend, p Port) ([]stage, error) {
	var chain []stage
	if b == Netem && NeedsBackend(p.Shaping) {
		q, err := newNetem(p.Shaping)
		if err != nil {
			return nil, err
		}
		chain = append(chain, stage{splitterHandle, newSplitter(p.Shaping)}, stage{netemHandle, q})
	}
	if p.Rate > 0 {
		q, err := newLimiter(p.Shaping)
		if err != nil {
			return nil, err
		}
		length := queueLength(p.Shaping)
		chain = append(chain, stage{limiterHandle, q}, stage{bandsHandle(length), bands{length}})
	}
	return chain, nil
}

// childOf finds the qdisc that hangs from parent.
func childOf(qdiscs []object, parent uint32) (object, bool) {
	i := slices.IndexFunc(qdiscs, func(q object) bool { return q.Parent == parent })
	if i < 0 {
		return object{}, false
	}
	return qdiscs[i], true
}

// setChain makes an interface's qdiscs, which are have, into chain.
func setChain(n *namespace.Namespace, index int, have []object, chain []stage) error {
	t := tc(n.Request)
	at := nl.TcMsg{Ifindex: int32(index), Parent: netlink.HANDLE_ROOT}
	for _, want := range chain {
		q, found := childOf(have, at.Parent)
		if found && q.Handle != 0 && (q.Handle != want.handle || q.kind != want.kind()) {
			// Its descendants go with it, which frees their handles for reuse.
			if err := removeQdisc(t, q); err != nil {
				return err
			}
			found, have = false, nil
		}
		at.Handle = want.handle
		if !found || q.Handle == 0 || !want.matches(q.options) {
			if err := putStage(n, at, want); err != nil {
				return err
			}
		}
		at.Parent = want.handle | 1
	}
	// A root qdisc that the user gave an unshaped port is their experiment.
	if q, found := childOf(have, at.Parent); found && (len(chain) > 0 || q.Handle == splitterHandle || q.Handle == limiterHandle) {
		return removeQdisc(t, q)
	}
	return nil
}

func putStage(n *namespace.Namespace, at nl.TcMsg, s stage) error {
	if b, ok := s.settings.(bands); ok {
		if err := n.Netlink.LinkSetTxQLen(namespace.Device(int(at.Ifindex)), b.length); err != nil {
			return fmt.Errorf("set the queue length to %d: %w", b.length, err)
		}
	}
	return tc(n.Request).put(unix.RTM_NEWQDISC, at, s.kind(), s.encode())
}

func removeQdisc(t tc, q object) error {
	if err := t.remove(unix.RTM_DELQDISC, nl.TcMsg{Ifindex: q.Ifindex, Parent: q.Parent, Handle: q.Handle}); err != nil {
		return fmt.Errorf("remove %s: %w", q.kind, err)
	}
	return nil
}
