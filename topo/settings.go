package topo

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"emu/topo/internal/source"
	"emu/topo/internal/unit"
)

var (
	wholeLinkKeys = []string{"cost", "mtu", "offload"}
	settingKeys   = slices.Concat(wholeLinkKeys[:1], directedKeys, wholeLinkKeys[1:])
)

// LinkSettings returns the keys that [Topology.SetLink] takes.
func LinkSettings() []string { return slices.Clone(settingKeys) }

// edit is a change to a link's settings. Its parts may be given in any order.
type edit struct {
	// settings has the whole link's keys changed already.
	settings Settings
	// both is for both directions, and oneWay by the side that sends.
	both   Direction
	oneWay [2]Direction
}

// set reads a setting for both directions from its text.
func (e *edit) set(key, text string, load traceLoader) (err error) {
	s := &e.settings
	switch {
	case key == "cost":
		s.Cost, err = unit.Read(key, text, unit.ParseCost, unit.CheckCost)
	case key == "mtu":
		s.MTU, err = unit.Read(key, text, unit.ParseMTU, unit.CheckMTU)
	case key == "offload":
		var offload bool
		offload, err = unit.Read(key, text, unit.ParseBool, nil)
		s.NoOffload = !offload
	case slices.Contains(directedKeys, key):
		err = e.both.set(key, text, load)
	default:
		err = source.UnknownKey(key, settingKeys)
	}
	return err
}

// result returns the changed settings. What is set for both directions replaces
// what either had before.
func (e *edit) result() Settings {
	s := e.settings
	if e.both.Delay != nil {
		s.Delay = new(*e.both.Delay)
	}
	shared := e.both.over(s.shared())
	if e.both.Queue == nil {
		shared.Queue = s.Queue // a link's queue goes only when that is asked for
	}
	s.setShared(shared)
	for side, later := range e.oneWay {
		d := s.direction(side)
		d.dropSuperseded(e.both)
		d.dropSuperseded(later)
		for _, setting := range directedSettings {
			setting.replace(d, &e.both, &later)
		}
	}
	return s
}

// set reads one setting for both directions from its text.
func (s *Settings) set(key, text string) error {
	e := edit{settings: *s}
	if err := e.set(key, text, LoadTrace); err != nil {
		return err
	}
	*s = e.result()
	return nil
}

// direction returns the overrides for what the end on that side sends.
func (s *Settings) direction(side int) *Direction {
	if side == 0 {
		return &s.Forward
	}
	return &s.Reverse
}

// shared returns what the directions start from, but for the delay.
func (s *Settings) shared() Shaping {
	return Shaping{
		Jitter: s.Jitter, Loss: s.Loss, Rate: s.Rate, Queue: s.Queue, Burst: s.Burst, Duplicate: s.Duplicate,
		Corrupt: s.Corrupt, Reorder: s.Reorder, KeepOrder: s.KeepOrder, Trace: s.Trace,
		MTU: cmp.Or(s.MTU, defaultMTU), NoOffload: s.NoOffload,
	}
}

// setShared takes over the settings that a direction may override, but for the delay.
func (s *Settings) setShared(from Shaping) {
	s.Jitter = from.Jitter
	s.KeepOrder = from.KeepOrder
	s.Loss = from.Loss
	s.Burst = from.Burst
	s.Duplicate = from.Duplicate
	s.Corrupt = from.Corrupt
	s.Reorder = from.Reorder
	s.Rate = from.Rate
	s.Trace = from.Trace
	s.Queue = from.Queue
}

// check returns the first fault of the settings, and the key to blame for it. A
// direction's key is as in "reverse.rate".
func (s Settings) check(costUnit time.Duration) (key string, err error) {
	if s.Cost != 0 {
		if err := unit.CheckCost(s.Cost); err != nil {
			return "cost", fmt.Errorf("cost %v %w", s.Cost, err)
		}
	}
	if s.Delay != nil {
		if err := unit.CheckDelay(*s.Delay); err != nil {
			return "delay", fmt.Errorf("delay %s %w", unit.FormatDuration(*s.Delay), err)
		}
	}
	if s.MTU != 0 {
		if err := unit.CheckMTU(s.MTU); err != nil {
			return "mtu", fmt.Errorf("mtu %d %w", s.MTU, err)
		}
	}
	forward, reverse := s.shapingFrom(0, costUnit), s.shapingFrom(1, costUnit)
	if s.Forward == (Direction{}) && s.Reverse == (Direction{}) || forward == reverse {
		return forward.check()
	}
	for side, shaping := range [2]Shaping{forward, reverse} {
		if key, err := shaping.check(); err != nil {
			return directionKeys[side] + "." + key, fmt.Errorf("in the %s direction, %w", directionKeys[side], err)
		}
	}
	return "", nil
}

// checkCostAsDelay checks the delay that follows from the cost.
func (s Settings) checkCostAsDelay(costUnit time.Duration) error {
	if s.Delay == nil && s.Cost > dearestWithDelay(costUnit) {
		return fmt.Errorf("cost %v at a cost-unit of %s is a delay of over %s; lower cost-unit, or give the link a delay",
			s.Cost, unit.FormatDuration(costUnit), unit.FormatDuration(unit.MaxDelay))
	}
	return nil
}

// cost returns the link's cost, whether or not it was given.
func (s Settings) cost(costUnit time.Duration) Cost {
	if s.Cost == 0 && s.Delay != nil && *s.Delay > 0 && costUnit > 0 {
		return costOf(*s.Delay, costUnit)
	}
	return cmp.Or(s.Cost, unit.DefaultCost)
}

// shapingFrom works out what happens to the packets that the end on a side sends.
func (s Settings) shapingFrom(side int, costUnit time.Duration) Shaping {
	shaping := s.shared()
	if s.Delay != nil {
		shaping.Delay = *s.Delay
	} else {
		shaping.Delay = delayOf(s.cost(costUnit), costUnit)
	}
	return s.direction(side).over(shaping)
}

// dearestWithDelay returns the highest cost that stands for a delay within range.
func dearestWithDelay(costUnit time.Duration) Cost {
	if costUnit <= 0 {
		return math.MaxInt64
	}
	return Cost(unit.MaxDelay) * unit.CostOne / Cost(costUnit)
}

// delayOf returns the delay that a cost stands for, up to the longest there is.
// checkCostAsDelay refuses more.
func delayOf(cost Cost, costUnit time.Duration) time.Duration {
	if cost > dearestWithDelay(costUnit) {
		return unit.MaxDelay
	}
	return time.Duration(cost) * costUnit / time.Duration(unit.CostOne)
}

// costOf returns the positive cost that is nearest to standing for a delay.
func costOf(delay, costUnit time.Duration) Cost {
	return max(1, (Cost(delay)*unit.CostOne+Cost(costUnit)/2)/Cost(costUnit))
}
