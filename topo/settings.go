package topo

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"emu/topo/internal/source"
	"emu/topo/internal/unit"
)

var settingKeys = []string{"cost", "delay", "jitter", "loss", "rate", "queue", "mtu"}

// SetLink changes the settings of t.Links[index]. Keys and values are those of
// the file: cost, delay, jitter, loss, rate, queue and mtu. In addition "0" or
// "none" clears jitter, loss, rate and queue, and "auto" makes cost or delay
// follow the other. A link that was given neither keeps its cost of 1 when its
// delay is set. After an error, t is unchanged.
//
// Whether the protocol's metric holds the new cost is for [Topology.Plan] to say.
func (t *Topology) SetLink(index int, changes map[string]string) error {
	if index < 0 || index >= len(t.Links) {
		return fmt.Errorf("no link has index %d: the topology has %d", index, len(t.Links))
	}
	link := &t.Links[index]
	s := link.Settings
	for _, key := range slices.Sorted(maps.Keys(changes)) {
		cleared := s.clear(key, changes[key])
		if cleared {
			continue
		}
		if err := s.set(key, changes[key]); err != nil {
			return err
		}
	}
	if _, named := changes["cost"]; !named && link.Cost == 0 && link.Delay == nil && s.Delay != nil {
		s.Cost = unit.DefaultCost
	}
	if _, err := s.check(t.CostUnit); err != nil {
		return err
	}
	if err := s.checkCostAsDelay(t.CostUnit); err != nil {
		return err
	}
	link.Settings = s
	link.origin = nil
	return nil
}

// clear unsets a setting if text is a word for that, and reports whether it did.
func (s *Settings) clear(key, text string) bool {
	text = strings.ToLower(strings.TrimSpace(text))
	auto, none := text == "auto", text == "none" || text == "0"
	switch {
	case key == "cost" && auto:
		s.Cost = 0
	case key == "delay" && auto:
		s.Delay = nil
	case key == "jitter" && none:
		s.Jitter = 0
	case key == "loss" && none:
		s.Loss = 0
	case key == "rate" && none:
		s.Rate = 0
	case key == "queue" && none:
		s.Queue = 0
	default:
		return false
	}
	return true
}

// set reads one setting from its text.
func (s *Settings) set(key, text string) error {
	var err error
	switch key {
	case "cost":
		s.Cost, err = unit.Read(key, text, unit.ParseCost, unit.CheckCost)
	case "delay":
		s.Delay = new(time.Duration)
		*s.Delay, err = unit.Read(key, text, unit.ParseDuration, unit.CheckDelay)
	case "jitter":
		s.Jitter, err = unit.Read(key, text, unit.ParseDuration, unit.CheckDelay)
	case "loss":
		s.Loss, err = unit.Read(key, text, unit.ParseLoss, unit.CheckLoss)
	case "rate":
		s.Rate, err = unit.Read(key, text, unit.ParseRate, unit.CheckRate)
	case "queue":
		s.Queue, err = unit.Read(key, text, unit.ParseQueue, unit.CheckQueue)
	case "mtu":
		s.MTU, err = unit.Read(key, text, unit.ParseMTU, unit.CheckMTU)
	default:
		err = source.UnknownKey(key, settingKeys)
	}
	return err
}

// check returns the first fault of the settings, and the key to blame for it.
func (s Settings) check(costUnit time.Duration) (key string, err error) {
	switch {
	case s.Cost != 0 && unit.CheckCost(s.Cost) != nil:
		return "cost", fmt.Errorf("cost %v %w", s.Cost, unit.CheckCost(s.Cost))
	case s.Delay != nil && unit.CheckDelay(*s.Delay) != nil:
		return "delay", fmt.Errorf("delay %s %w", unit.FormatDuration(*s.Delay), unit.CheckDelay(*s.Delay))
	case unit.CheckDelay(s.Jitter) != nil:
		return "jitter", fmt.Errorf("jitter %s %w", unit.FormatDuration(s.Jitter), unit.CheckDelay(s.Jitter))
	case unit.CheckLoss(s.Loss) != nil:
		return "loss", fmt.Errorf("loss %v %w", s.Loss, unit.CheckLoss(s.Loss))
	case s.Rate != 0 && unit.CheckRate(s.Rate) != nil:
		return "rate", fmt.Errorf("rate %v %w", s.Rate, unit.CheckRate(s.Rate))
	case s.Queue != 0 && unit.CheckQueue(s.Queue) != nil:
		return "queue", fmt.Errorf("queue %d %w", s.Queue, unit.CheckQueue(s.Queue))
	case s.MTU != 0 && unit.CheckMTU(s.MTU) != nil:
		return "mtu", fmt.Errorf("mtu %d %w", s.MTU, unit.CheckMTU(s.MTU))
	case s.Queue != 0 && s.Rate == 0:
		return "queue", errors.New("queue needs a rate, since packets wait only for a rate limit; give a rate or remove the queue")
	case s.checkCostAsDelay(costUnit) != nil:
		return "", nil // no jitter exceeds such a delay, and resolve could overflow
	}
	if _, shaping := s.resolve(costUnit); s.Jitter > shaping.Delay {
		return "jitter", fmt.Errorf("jitter %s exceeds the link's delay of %s; lower the jitter or raise the delay",
			unit.FormatDuration(s.Jitter), unit.FormatDuration(shaping.Delay))
	}
	return "", nil
}

// checkCostAsDelay checks the delay that follows from the cost.
func (s Settings) checkCostAsDelay(costUnit time.Duration) error {
	if s.Delay == nil && costUnit > 0 && s.Cost > Cost(unit.MaxDelay)*unit.CostOne/Cost(costUnit) {
		return fmt.Errorf("cost %v at a cost-unit of %s is a delay of over %s; lower cost-unit, or give the link a delay",
			s.Cost, unit.FormatDuration(costUnit), unit.FormatDuration(unit.MaxDelay))
	}
	return nil
}

// resolve works out what was not given. The settings must be within range.
func (s Settings) resolve(costUnit time.Duration) (Cost, Shaping) {
	cost := cmp.Or(s.Cost, unit.DefaultCost)
	shaping := Shaping{Jitter: s.Jitter, Loss: s.Loss, Rate: s.Rate, Queue: s.Queue, MTU: cmp.Or(s.MTU, defaultMTU)}
	if s.Delay == nil {
		shaping.Delay = delayOf(cost, costUnit)
		return cost, shaping
	}
	shaping.Delay = *s.Delay
	if s.Cost == 0 && shaping.Delay > 0 && costUnit > 0 {
		cost = costOf(shaping.Delay, costUnit)
	}
	return cost, shaping
}

// delayOf returns the delay that a cost stands for.
func delayOf(cost Cost, costUnit time.Duration) time.Duration {
	return time.Duration(cost) * costUnit / time.Duration(unit.CostOne)
}

// costOf returns the positive cost that is nearest to standing for a delay.
func costOf(delay, costUnit time.Duration) Cost {
	return max(1, (Cost(delay)*unit.CostOne+Cost(costUnit)/2)/Cost(costUnit))
}
