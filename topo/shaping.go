package topo

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"emu/topo/internal/unit"
)

// Shaping is what a link does to packets in one direction. Zero leaves a
// property alone; MTU is always set. MTU and NoOffload are the same both ways.
type Shaping struct {
	Delay  time.Duration `json:"delay,omitzero"`
	Jitter time.Duration `json:"jitter,omitzero"`
	Loss   Loss          `json:"loss,omitzero"`
	Rate   Rate          `json:"rate,omitzero"`
	// Queue is the number of packets that may wait for Rate or Trace.
	Queue int `json:"queue,omitzero"`
	MTU   int `json:"mtu"`
	// Burst is the mean length of a run of losses, at the same overall Loss. If set,
	// it is at least 1 and at least Loss/(1-Loss), and Loss is between 0 and 1.
	Burst float64 `json:"burst,omitzero"`
	// Duplicate is the fraction of packets that arrive twice.
	Duplicate Loss `json:"duplicate,omitzero"`
	// Corrupt is the fraction of packets that have one bit flipped.
	Corrupt Loss `json:"corrupt,omitzero"`
	// Reorder is the fraction of packets that skip Delay, and so overtake others.
	// It needs a Delay, and excludes KeepOrder.
	Reorder Loss `json:"reorder,omitzero"`
	// KeepOrder stops Jitter from reordering packets.
	KeepOrder bool `json:"keep_order,omitzero"`
	// Trace, unless zero, limits the rate in place of Rate.
	Trace Trace `json:"trace,omitzero"`
	// NoOffload gives wire-sized frames with finished checksums.
	NoOffload bool `json:"no_offload,omitzero"`
}

// String lists what the link does, as in "delay 2ms loss 1% rate 10mbit". It
// is empty for an unshaped link with the default MTU.
func (s Shaping) String() string {
	var words []string
	add := func(given bool, text ...string) {
		if given {
			words = append(words, text...)
		}
	}
	add(s.Delay != 0, "delay", unit.FormatDuration(s.Delay))
	add(s.Jitter != 0, "jitter", unit.FormatDuration(s.Jitter))
	add(s.KeepOrder, "keep-order")
	add(s.Loss != 0, "loss", s.Loss.String())
	add(s.Burst != 0, "burst", formatBurst(s.Burst))
	add(s.Duplicate != 0, "duplicate", s.Duplicate.String())
	add(s.Corrupt != 0, "corrupt", s.Corrupt.String())
	add(s.Reorder != 0, "reorder", s.Reorder.String())
	add(s.Rate != 0, "rate", s.Rate.String())
	add(!s.Trace.IsZero(), "trace", cleanLabel(filepath.Base(s.Trace.File)))
	add(s.Queue != 0, "queue", strconv.Itoa(s.Queue))
	add(s.MTU != 0 && s.MTU != defaultMTU, "mtu", strconv.Itoa(s.MTU))
	add(s.NoOffload, "offload false")
	return strings.Join(words, " ")
}

func formatBurst(packets float64) string { return strconv.FormatFloat(packets, 'f', -1, 64) }

// check returns the first fault of one direction, and the key to blame for it.
func (s Shaping) check() (key string, err error) {
	for _, setting := range directedSettings {
		if err := setting.check(&s); err != nil {
			return setting.key, err
		}
	}
	// A run of losses is followed by at least one packet that arrives.
	leastBurst := float64(s.Loss / (1 - s.Loss))
	const roundingError = 1e-9
	switch traced := !s.Trace.IsZero(); {
	case traced && s.Rate != 0:
		return "trace", errors.New("a trace and a rate both set the link's speed; remove one of the two")
	case s.Queue != 0 && s.Rate == 0 && !traced:
		return "queue", errors.New("queue needs a rate, since packets wait only for a rate limit; give a rate or remove the queue")
	case s.Burst != 0 && !hasRuns(s.Loss):
		return "burst", errors.New("burst is the length of a run of losses, so it needs a loss above 0% and below 100%; give one or remove the burst")
	case s.Burst != 0 && s.Burst < leastBurst-roundingError:
		return "burst", fmt.Errorf("runs of %s cannot add up to a loss of %v; raise burst to at least %s, or lower the loss",
			formatBurst(s.Burst), s.Loss, formatBurst(math.Ceil(leastBurst-roundingError)))
	case s.Reorder != 0 && s.KeepOrder:
		return "reorder", errors.New("reorder and keep-order contradict each other; remove one of the two")
	case s.Reorder != 0 && s.Delay == 0:
		return "reorder", errors.New("reorder needs a delay, since packets overtake by skipping it; give a delay or remove reorder")
	case s.Jitter > s.Delay:
		return "jitter", fmt.Errorf("jitter %s exceeds the link's delay of %s; lower the jitter or raise the delay",
			unit.FormatDuration(s.Jitter), unit.FormatDuration(s.Delay))
	}
	return "", nil
}
