package relay

import (
	"math/rand/v2"
	"time"

	"emu/emu/internal/wire/shape"
	"emu/topo"
)

// fate is what a link does to one wire-sized packet.
type fate struct {
	lost, duplicated, corrupted bool
	// damage picks the bit that corruption flips.
	damage uint32
	delay  time.Duration
}

// dice draw the fates of a series of packets.
type dice struct {
	random *rand.Rand
	// rolled means that there has been a packet, and losing that the last was lost.
	rolled, losing bool
}

func newDice(seed, stream uint64) *dice { return &dice{random: rand.New(rand.NewPCG(seed, stream))} }

func (d *dice) happens(chance float64) bool { return chance > 0 && d.random.Float64() < chance }

func (d *dice) roll(s *topo.Shaping) fate {
	if d.lose(s) {
		return fate{lost: true}
	}
	f := fate{delay: s.Delay}
	if s.Jitter > 0 {
		f.delay = max(0, s.Delay-s.Jitter+time.Duration(d.random.Int64N(2*int64(s.Jitter)+1)))
	}
	if d.happens(float64(s.Reorder)) {
		f.delay = 0
	}
	f.duplicated = d.happens(float64(s.Duplicate))
	f.corrupted = d.happens(float64(s.Corrupt))
	if f.corrupted {
		f.damage = d.random.Uint32()
	}
	return f
}

// lose gives the first packet the overall chance, so that short flows lose as much as long ones.
func (d *dice) lose(s *topo.Shaping) bool {
	switch start, end := shape.LossRuns(*s); {
	case end == 0 || !d.rolled:
		d.losing = d.happens(float64(s.Loss))
	case d.losing:
		d.losing = !d.happens(end)
	default:
		d.losing = d.happens(start)
	}
	d.rolled = true
	return d.losing
}
