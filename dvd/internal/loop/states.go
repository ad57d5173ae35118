package loop

import (
	"time"

	"emu/dvd/internal/core"
)

// A lab runs a thousand routers on a few cores. Two small state machines keep
// them cheap, and every transition of both is in this file.
//
// ATTENTION says which datagrams wake a router. Its timer and link changes always
// do, and a router that is dozing or resting reads its socket whenever it wakes.
//
//	             the timer fires, and all datagrams since
//	                  it last fired were routine
//	+-----------+ ---------------------------------------> +--------+
//	| listening |                                          | dozing |
//	+-----------+ <--------------------------------------- +--------+
//	   ^     |                the bell rings                   |
//	   |     |                                                 |
//	   |     | a step has output while overloaded              | the same
//	   |     v                                                 |
//	   |  +---------+                                          |
//	   +- | resting | <----------------------------------------+
//	      +---------+
//	 a step has no output, or the router is calm again
//
//	listening  Every datagram wakes it.
//	dozing     Only the bell does, which rings for all but routine hellos. Those
//	           would be four in five of an idle router's wake-ups. They wait in
//	           the socket, with their times of arrival.
//	resting    No datagram does, so that news gathers into larger batches.
//
// LOAD says how much work a router sheds. A step's delay runs from when it was
// due until its routes are written.
//
//	        a delay of 150 ms               a delay of 450 ms, or a busy poll
//	+------+ ---------------> +----------+ ---------------> +------------+
//	| calm |                  | strained |                  | overloaded |
//	+------+ <--------------- +----------+                  +------------+
//	    ^       a quiet poll                                       |
//	    +----------------------------------------------------------+
//	                            a quiet poll
//
//	calm        It is subscribed to link changes.
//	strained    It polls its links once a second instead: for each route that
//	            anyone writes, Linux walks the subscribers of all namespaces, and
//	            a thousand cost ten times the write. It takes turns with other
//	            daemons at writing routes.
//	overloaded  It also rests, unless it is in a pack. A rest delays news, so it
//	            pays only when the machine is this far behind.
//
// A poll is busy if a route has changed, or a step was delayed by 15 ms, since
// the poll before. If only other strained routers have written routes, it leads to
// strained. Otherwise it is quiet. A router that learns first begins overloaded.
type states struct {
	attention attention
	// heardNews is set if a datagram since the last timer was not routine.
	heardNews bool
	// restUntil is the end of the rest, while resting.
	restUntil core.Time

	load load
	// pollAt is when the links are next polled, unless calm.
	pollAt core.Time
	// busy is set if the next poll will be a busy one.
	busy bool
	// meanDelay is a running mean of the delays of steps while overloaded.
	meanDelay time.Duration
	// sharesLoop is set for a router in a pack. It never rests, since news gathers
	// anyway while the other routers run.
	sharesLoop bool
}

type attention uint8

const (
	listening attention = iota
	dozing
	resting
)

type load uint8

const (
	calm load = iota
	strained
	overloaded
)

const (
	busyDelay       = core.Strained / 10
	strainedDelay   = core.Strained
	overloadedDelay = 3 * core.Strained

	pollPeriod = time.Second
	// A rest lasts restFactor times the mean delay, up to maxRest.
	restFactor = 4
	maxRest    = 500 * time.Millisecond
)

// wakeSource is the kind of datagram that wakes the router, if any.
func (s *states) wakeSource() Source {
	switch s.attention {
	case listening:
		return Packets
	case dozing:
		return Bell
	}
	return 0
}

// woke is called first at each wake-up. A router with no bell cannot doze.
func (s *states) woke(by Source, hasBell bool) {
	switch {
	case by&Bell != 0:
		s.heardNews = true
		if s.attention == dozing {
			s.attention = listening
		}
	case by&timer != 0:
		if s.attention == listening && hasBell && !s.heardNews {
			s.attention = dozing
		}
		s.heardNews = false
	}
}

// received is called for each datagram.
func (s *states) received(d Datagram) {
	if !d.Routine {
		s.heardNews = true
	}
}

// stepped is called when a step has written its routes.
func (s *states) stepped(now core.Time, delay time.Duration, out *core.Output) {
	if s.load == calm && delay >= strainedDelay {
		s.load = strained
		s.pollAt = now + pollPeriod
	}
	if delay >= overloadedDelay {
		s.load = overloaded
	}
	if s.load != calm && (delay >= busyDelay || len(out.Routes) > 0) {
		s.busy = true
	}

	hasOutput := len(out.Routes) > 0 || len(out.Packets) > 0
	if s.load == overloaded && hasOutput && !s.sharesLoop {
		s.attention = resting
		s.meanDelay = (s.meanDelay + delay) / 2
		s.restUntil = now + min(restFactor*s.meanDelay, maxRest)
	} else if s.attention == resting {
		s.attention = listening
	}
}

// nextPoll is when the links must be polled.
func (s *states) nextPoll() core.Time {
	if s.load == calm {
		return core.Never
	}
	return s.pollAt
}

// polled is called at each poll of the links.
func (s *states) polled(now core.Time, othersAreWriting bool) {
	switch {
	case s.busy:
		s.load = overloaded
	case othersAreWriting:
		s.load = strained
	default:
		s.load = calm
		s.meanDelay = 0
	}
	s.busy = false
	s.pollAt = now + pollPeriod
}

// learning is called in each step of a router that holds its routes back.
func (s *states) learning(now core.Time, period time.Duration) {
	if s.load == calm {
		s.pollAt = now + pollPeriod
	}
	s.load = overloaded
	s.busy = true
	s.meanDelay = max(s.meanDelay, period/8) // so it rests for a quarter of the period at least
}
