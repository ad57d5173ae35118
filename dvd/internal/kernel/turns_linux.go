package kernel

import (
	"fmt"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Turns is a lock that daemons hold for a batch of routes. The kernel has one
// lock for all namespaces, which it takes for each route: with hundreds waiting
// for that one, every route costs a switch of process.
//
// It is a futex in a shared file, because flock wakes its waiters in herds and
// has no time-out.
type Turns struct {
	memory []byte
	// word is the futex, and taken counts the turns.
	word, taken *atomic.Uint32
}

// The values of the shared word.
const (
	turnFree = iota
	turnTaken
	turnWanted // taken, and others may be waiting
)

const (
	futexWait, futexWake = 0, 1

	// turnTimeout bounds the wait for a holder that is dead or frozen.
	turnTimeout = 2 * time.Second
)

// OpenTurns makes the file if it is missing.
func OpenTurns(path string) (*Turns, error) {
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_CREAT|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0o600)
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", path, err)
	}
	defer unix.Close(fd)
	const size = 8
	if err := unix.Fallocate(fd, 0, 0, size); err != nil {
		return nil, fmt.Errorf("allocate %s: %w", path, err)
	}
	memory, err := unix.Mmap(fd, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return nil, fmt.Errorf("map %s: %w", path, err)
	}
	words := (*[2]atomic.Uint32)(unsafe.Pointer(&memory[0]))
	return &Turns{memory: memory, word: &words[0], taken: &words[1]}, nil
}

// CountedTurns is [Turns] for a loop of many routers, which must not all wait with one of them.
type CountedTurns struct{ *Turns }

// Take only counts the turn.
func (t CountedTurns) Take() { t.taken.Add(1) }

// Yield has nothing to give back.
func (CountedTurns) Yield() {}

// Take waits for this daemon's turn. Only speed depends on it, so it cannot fail.
func (t *Turns) Take() {
	t.taken.Add(1)
	wasFree := t.word.CompareAndSwap(turnFree, turnTaken)
	if wasFree {
		return
	}
	deadline := time.Now().Add(turnTimeout)
	for {
		previous := t.word.Swap(turnWanted)
		left := time.Until(deadline)
		if previous == turnFree || left <= 0 {
			return
		}
		timeout := unix.NsecToTimespec(left.Nanoseconds())
		t.futex(futexWait, turnWanted, &timeout)
	}
}

// Taken implements [loop.Turns].
func (t *Turns) Taken() uint32 { return t.taken.Load() }

// Yield ends the turn.
func (t *Turns) Yield() {
	previous := t.word.Swap(turnFree)
	if previous != turnTaken {
		t.futex(futexWake, 1, nil)
	}
}

func (t *Turns) futex(operation, value uintptr, timeout *unix.Timespec) {
	_, _, _ = unix.RawSyscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(t.word)), operation, value, uintptr(unsafe.Pointer(timeout)), 0, 0)
}

// Close releases the memory.
func (t *Turns) Close() { _ = unix.Munmap(t.memory) }
