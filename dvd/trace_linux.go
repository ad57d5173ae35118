package dvd

import (
	"fmt"
	"time"

	"emu/dvd/internal/core"
)

// traceLease is how long one call of Dir.Trace keeps the daemon tracing.
const traceLease = 5 * time.Second

func (s *shell) tracing() bool { return s.traceUntil != 0 && s.now() < s.traceUntil }

func (s *shell) trace(e Event) {
	e.Micros = time.Now().UnixMicro()
	_, err := s.traces.Write(e.appendLine(nil))
	s.report(err)
}

// tracePacket reports whether the packet carried any route.
func (s *shell) tracePacket(kind EventKind, index int, payload []byte) bool {
	e := Event{Kind: kind, Interface: s.names[index]}
	for _, o := range s.router.Announced(payload) {
		route := Route{Prefix: o.Prefix, Cost: Infinite}
		if o.Metric != core.Unreachable {
			route.Cost = s.cost(o.Metric)
		}
		e.Routes = append(e.Routes, route)
	}
	if len(e.Routes) > 0 {
		s.trace(e)
	}
	return len(e.Routes) > 0
}

func (s *shell) traceRecomputation() {
	switch changes := len(s.out.Routes); {
	case changes == 1:
		s.trace(Event{Kind: Recomputed, Text: "1 route changed"})
	case changes > 1:
		s.trace(Event{Kind: Recomputed, Text: fmt.Sprintf("%d routes changed", changes)})
	case s.heardVector:
		s.trace(Event{Kind: Recomputed, Text: "no change"})
	}
	s.heardVector = false
}
