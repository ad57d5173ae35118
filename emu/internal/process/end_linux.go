package process

import (
	"errors"
	"slices"

	"golang.org/x/sys/unix"
)

const (
	// maxOpen bounds the descriptors held at once.
	maxOpen = 512
	// maxSweeps bounds the chase after processes that fork as they are found.
	maxSweeps = 100
)

// End ends the marked processes that match, and waits until they are gone. It
// spares the caller and its ancestors, since a user may work from a node's shell.
//
// A service that is dying already has lost its mark, so End waits for those of every lab.
func End(mark string, match func(Owner) bool) error {
	spared := ancestors()
	for range maxSweeps {
		pids, err := allPIDs()
		if err != nil {
			return err
		}
		var targets []target
		var unmarked []int
		for _, pid := range pids {
			env := environmentOf(pid)
			owner, marked := env.owner()
			switch {
			case spared[pid]:
			case len(env) == 0:
				unmarked = append(unmarked, pid)
			case marked && owner.Mark == mark && match(owner):
				targets = append(targets, target{pid, owner})
			}
		}
		for batch := range slices.Chunk(targets, maxOpen) {
			if err := endTargets(batch); err != nil {
				return err
			}
		}
		for _, pid := range unmarked {
			if err := awaitDyingService(pid); err != nil {
				return err
			}
		}
		if !slices.ContainsFunc(targets, func(t target) bool { return t.owner.Role.forks() }) {
			return nil
		}
	}
	return errors.New("the lab's processes keep starting new ones")
}

// target is a process that was seen with an owner.
type target struct {
	pid   int
	owner Owner
}

func (t target) stillOwned() bool {
	owner, marked := environmentOf(t.pid).owner()
	return marked && owner == t.owner
}

func endTargets(targets []target) error {
	var signalled []pidfd
	var failure error
	for _, t := range targets {
		p, ok, err := pin(t.pid, t.stillOwned)
		switch {
		case err != nil:
			failure = err
		case !ok: // it may have begun to die since it was seen
			failure = errors.Join(failure, awaitDyingService(t.pid))
		case t.owner.Role == Daemon: // it has nothing to save, and must not say goodbye
			p.signal(unix.SIGKILL)
			signalled = append(signalled, p)
		default:
			p.signal(unix.SIGTERM)
			signalled = append(signalled, p)
		}
	}
	return errors.Join(failure, finish(signalled...))
}

// EndService kills the process in a slot, if there is one, and waits until the
// slot's last holder has gone.
func EndService(labDir string, slot Slot) error {
	pid, err := Holder(labDir, slot)
	if err != nil {
		return err
	}
	if pid != 0 {
		p, ok, err := pin(pid, func() bool {
			now, _ := Holder(labDir, slot)
			return now == pid
		})
		if err != nil {
			return err
		}
		if ok {
			p.signal(unix.SIGKILL)
			return finish(p)
		}
	}
	return awaitDyingHolder(labDir, slot)
}
