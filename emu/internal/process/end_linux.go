package process

import (
	"errors"
	"maps"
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
	return pins{}.end(func(o Owner) bool { return o.Mark == mark && match(o) })
}

// EndAll is [End] for users' programs too, which are known by the pins in the
// lab's folder even if they have lost the mark.
func EndAll(labDir, mark string, match func(Owner) bool) error {
	known := pins{}
	known.read(labDir, mark)
	if home := Home(labDir); home != "" {
		known.read(home+"root"+labDir, mark)
	}
	return known.end(func(o Owner) bool { return o.Mark == mark && match(o) })
}

func (known pins) end(match func(Owner) bool) error {
	spared := ancestors()
	for range maxSweeps {
		pids, err := allPIDs()
		if err != nil {
			return err
		}
		var targets []target
		var unmarked []int
		for _, pid := range pids {
			owner, marked := known.ownerOf(pid)
			switch {
			case spared[pid]:
			case marked && match(owner) && !statusOf(pid).zombie():
				targets = append(targets, target{pid, owner})
			case !marked || owner.Role.forks():
				unmarked = append(unmarked, pid)
			}
		}
		for batch := range slices.Chunk(targets, maxOpen) {
			if err := known.endTargets(batch); err != nil {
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

func (known pins) endTargets(targets []target) error {
	signals := map[pidfd]unix.Signal{}
	var failure error
	for _, t := range targets {
		p, ok, err := openPidfd(t.pid, func() bool {
			owner, marked := known.ownerOf(t.pid)
			return marked && owner == t.owner
		})
		switch {
		case err != nil:
			failure = err
		case !ok: // it may have begun to die since it was seen
			failure = errors.Join(failure, awaitDyingService(t.pid))
		case t.owner.Role == Daemon || t.owner.Role == Pack: // it has nothing to save, and must not say goodbye
			signals[p] = unix.SIGKILL
		case t.owner.Role == Init: // it ignores all else
			signals[p] = unix.SIGKILL
		default:
			signals[p] = unix.SIGTERM
		}
	}
	// No signal goes before all are open, since some are known only by their parents.
	for p, signal := range signals {
		p.signal(signal)
	}
	return errors.Join(failure, finish(slices.Collect(maps.Keys(signals))...))
}

// EndService kills the process in a slot, if there is one, and waits until the
// slot's last holder has gone.
func EndService(labDir string, slot Slot) error {
	pid, err := Holder(labDir, slot)
	if err != nil {
		return err
	}
	if pid != 0 {
		p, ok, err := openPidfd(pid, func() bool {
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
	return AwaitDyingHolder(labDir, slot)
}
