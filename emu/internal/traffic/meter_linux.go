package traffic

import (
	"context"
	"time"

	"emu/emu/internal/pause"
)

const (
	sampleInterval = 2 * time.Millisecond

	// The warm-up is a series of steps, each of so much time, so many round trips
	// and so many segments. It ends when flatSteps in a row are not faster than all
	// before them by the factor growth.
	stepTime       = 200 * time.Millisecond
	stepRoundTrips = 3
	stepSegments   = 8
	flatSteps      = 2
	growth         = 1.02
	longestWarmUp  = 15 * time.Second

	// By default a measurement lasts at least so much time, so many round trips and so many segments.
	defaultTime       = 3 * time.Second
	defaultRoundTrips = 10
	defaultSegments   = 30
	longestDefault    = 15 * time.Second

	// grace is how long a measurement of a given length waits for its last acknowledgement.
	grace = time.Second
)

// sample is the state of a transfer at one time.
type sample struct {
	at time.Time
	// arrived counts the bytes that have reached the receiver, and segment those of one packet.
	arrived, segment int64
	// roundTrip is the shortest so far.
	roundTrip time.Duration
}

// span is what arrived in some time.
type span struct {
	bytes    int64
	duration time.Duration
}

func (s span) bitsPerSecond() float64 { return float64(max(s.bytes, 0)) * 8 / s.duration.Seconds() }

// meter times a transfer.
type meter struct {
	read func() (sample, error)
	last sample
}

// measure waits until the transfer has stopped gaining speed, and then times it.
func (m *meter) measure(ctx context.Context, duration time.Duration) (_ span, err error) {
	m.last, err = m.read()
	if err != nil {
		return span{}, err
	}
	if err := m.warmUp(ctx); err != nil {
		return span{}, err
	}
	if duration > 0 {
		return m.next(ctx, span{duration: duration}, m.last.at.Add(duration+grace))
	}
	least := span{bytes: defaultSegments * m.last.segment, duration: max(defaultTime, defaultRoundTrips*m.last.roundTrip)}
	return m.next(ctx, least, m.last.at.Add(longestDefault))
}

func (m *meter) warmUp(ctx context.Context) error {
	deadline := m.last.at.Add(longestWarmUp)
	best, flat := 0.0, 0
	for flat < flatSteps && m.last.at.Before(deadline) {
		least := span{bytes: stepSegments * m.last.segment, duration: max(stepTime, stepRoundTrips*m.last.roundTrip)}
		step, err := m.next(ctx, least, deadline)
		if err != nil {
			return err
		}
		flat++
		if step.bitsPerSecond() > best*growth {
			flat = 0
		}
		best = max(best, step.bitsPerSecond())
	}
	return nil
}

// next returns the span from the last sample until at least so much has arrived
// and passed, or else until the deadline. It ends just as something arrives, so
// that on a slow link a span holds a whole number of packets.
func (m *meter) next(ctx context.Context, least span, deadline time.Time) (span, error) {
	first := m.last
	for {
		pause.For(ctx, sampleInterval)
		if err := context.Cause(ctx); err != nil {
			return span{}, err
		}
		now, err := m.read()
		if err != nil {
			return span{}, err
		}
		advanced := now.arrived > m.last.arrived
		m.last = now
		s := span{bytes: now.arrived - first.arrived, duration: now.at.Sub(first.at)}
		enough := s.bytes >= least.bytes && s.duration >= least.duration
		if enough && advanced || now.at.After(deadline) {
			return s, nil
		}
	}
}
