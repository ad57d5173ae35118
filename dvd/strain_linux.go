package dvd

import (
	"math/rand/v2"
	"time"

	"emu/dvd/internal/core"
)

const (
	// linkPoll is how often a strained daemon reads its interfaces.
	linkPoll = time.Second
	// syncSpread keeps daemons that recover together from straining each other again.
	syncSpread = 5 * time.Second
	maxRest    = 500 * time.Millisecond
)

// strain sheds load on a machine that cannot keep up. A daemon is strained
// from when it is kept waiting until its routes have stopped changing.
//
// It then rests after each change, so that news gathers into larger batches,
// and takes turns at writing routes. It also gives up its netlink subscription
// and polls its interfaces: for each route that anyone writes, Linux walks the
// subscribers of all namespaces, and a thousand cost ten times the write.
type strain struct {
	// pollAt is 0 while the daemon is not strained.
	pollAt core.Time
	// busy is set if routes have changed, or a step was held up, since the last poll.
	busy bool
	// severe is set once resting is worth its delay, which in a small lab it never is.
	severe bool
	// rest is the pause that the last step calls for, and restUntil its end.
	rest      time.Duration
	restUntil core.Time
	// wait is a running mean of how long steps are held up.
	wait time.Duration
}

// noteStrain is called when a step that began at began has written its routes.
func (s *shell) noteStrain(began core.Time) {
	t, now, due := &s.strain, s.now(), began
	if s.wakeAt != 0 {
		due = min(began, s.wakeAt)
	}
	heldUp := max(now-due, 0)
	if heldUp >= core.Strained || t.pollAt != 0 && heldUp >= core.Strained/10 {
		if t.busy = true; t.pollAt == 0 {
			s.report(s.links.Subscribe(false))
			t.pollAt = now + linkPoll
		}
	}
	t.severe = t.severe || heldUp >= 3*core.Strained
	t.busy = t.busy || t.pollAt != 0 && len(s.out.Routes) > 0
	if t.rest = 0; t.severe && len(s.out.Routes)+len(s.out.Packets) > 0 {
		t.wait = (t.wait + heldUp) / 2
		t.rest = min(4*t.wait, maxRest)
		t.restUntil = now + t.rest
	}
}

// pollLinks runs before a step.
func (s *shell) pollLinks() {
	t, now := &s.strain, s.now()
	if t.pollAt == 0 || now < t.pollAt {
		return
	}
	if t.busy {
		t.pollAt, t.busy, t.severe = now+linkPoll, false, true
	} else {
		*t = strain{}
		s.report(s.links.Subscribe(true))
		s.syncAt = min(s.syncAt, now+rand.N(syncSpread)) // anything may have happened to the routes
	}
	s.links.Expire()
	s.readLinks()
}

func (s *shell) writeRoutes() error {
	if s.turns != nil && s.strain.pollAt != 0 && len(s.out.Routes) > 0 {
		s.turns.Take()
		defer s.turns.Yield()
	}
	return s.table.Apply(s.out.Routes)
}
