package kernel

import (
	"path/filepath"
	"testing"
	"time"
)

func openTurnsTwice(t *testing.T) (first, second *Turns) {
	path := filepath.Join(t.TempDir(), "turns")
	open := func() *Turns {
		turns, err := OpenTurns(path)
		must(t, err)
		t.Cleanup(turns.Close)
		return turns
	}
	return open(), open()
}

func TestTurnPassesToAWaiter(t *testing.T) {
	holder, waiter := openTurnsTwice(t)
	holder.Take()
	waited := make(chan time.Duration)
	go func() {
		began := time.Now()
		waiter.Take()
		waited <- time.Since(began)
	}()
	eventually(t, "the waiter to ask", func() bool { return holder.word.Load() == turnWanted })
	holder.Yield()
	if d := <-waited; d >= turnTimeout {
		t.Errorf("the waiter was not woken, and gave up after %v", d)
	}
}

func TestTurnIsTakenFromAHolderThatNeverYields(t *testing.T) {
	holder, waiter := openTurnsTwice(t)
	holder.Take()
	began := time.Now()
	waiter.Take()
	if waited := time.Since(began); waited < turnTimeout {
		t.Errorf("the turn was taken after only %v", waited)
	}
	waiter.Yield()
	if word := holder.word.Load(); word != turnFree {
		t.Errorf("the lock is left as %d", word)
	}
}
