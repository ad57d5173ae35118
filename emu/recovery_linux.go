package emu

import (
	"context"
	"time"

	"emu/emu/internal/measure"
)

// Measure calls disturb, which causes a fault, and watches the lab until its routes
// are right and none has changed for settle. It fails if that takes much longer
// than [Lab.Wait] would allow, or if nodes are added or removed meanwhile. It leaves
// out a guest that is gone.
func (l *Lab) Measure(ctx context.Context, settle time.Duration, disturb func() error) (Recovery, error) {
	m, err := measure.Fault(ctx, l.name, settle, disturb)
	if err != nil {
		return Recovery{}, err
	}
	return Recovery{
		Converge: m.Converged, Outage: m.Outage, Loop: m.Looping, Looped: m.Loops,
		Packets: m.Packets, Bytes: m.Bytes, Rises: m.Rises, Lag: m.Lag,
	}, nil
}
