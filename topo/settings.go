package topo

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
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
		if s.clear(key, changes[key]) {
			continue
		}
		if err := s.set(key, changes[key]); err != nil {
			return err
		}
	}
	if _, named := changes["cost"]; !named && link.Cost == 0 && link.Delay == nil && s.Delay != nil {
		s.Cost = defaultCost
	}
	if _, err := s.check(t.CostUnit); err != nil {
		return err
	}
	if err := s.checkCostAsDelay(t.CostUnit); err != nil {
		return err
	}
	link.Settings, link.origin = s, nil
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
		s.Cost, err = readValue(key, text, parseCost, checkCost)
	case "delay":
		s.Delay = new(time.Duration)
		*s.Delay, err = readValue(key, text, parseDuration, checkDelay)
	case "jitter":
		s.Jitter, err = readValue(key, text, parseDuration, checkDelay)
	case "loss":
		s.Loss, err = readValue(key, text, parseLoss, checkLoss)
	case "rate":
		s.Rate, err = readValue(key, text, parseRate, checkRate)
	case "queue":
		s.Queue, err = readValue(key, text, parseQueue, checkQueue)
	case "mtu":
		s.MTU, err = readValue(key, text, parseMTU, checkMTU)
	default:
		err = unknownKey(key, settingKeys)
	}
	return err
}

// readValue parses and checks a value, and names it in the error.
func readValue[T any](key, text string, parse func(string) (T, error), check func(T) error) (T, error) {
	value, err := parse(text)
	if err == nil {
		err = check(value)
	}
	if err != nil {
		return value, fmt.Errorf("%s %q %w", key, text, err)
	}
	return value, nil
}

// check returns the first fault of the settings, and the key to blame for it.
func (s Settings) check(costUnit time.Duration) (key string, err error) {
	switch {
	case s.Cost != 0 && checkCost(s.Cost) != nil:
		return "cost", fmt.Errorf("cost %v %w", s.Cost, checkCost(s.Cost))
	case s.Delay != nil && checkDelay(*s.Delay) != nil:
		return "delay", fmt.Errorf("delay %s %w", formatDuration(*s.Delay), checkDelay(*s.Delay))
	case checkDelay(s.Jitter) != nil:
		return "jitter", fmt.Errorf("jitter %s %w", formatDuration(s.Jitter), checkDelay(s.Jitter))
	case checkLoss(s.Loss) != nil:
		return "loss", fmt.Errorf("loss %v %w", s.Loss, checkLoss(s.Loss))
	case s.Rate != 0 && checkRate(s.Rate) != nil:
		return "rate", fmt.Errorf("rate %v %w", s.Rate, checkRate(s.Rate))
	case s.Queue != 0 && checkQueue(s.Queue) != nil:
		return "queue", fmt.Errorf("queue %d %w", s.Queue, checkQueue(s.Queue))
	case s.MTU != 0 && checkMTU(s.MTU) != nil:
		return "mtu", fmt.Errorf("mtu %d %w", s.MTU, checkMTU(s.MTU))
	case s.Queue != 0 && s.Rate == 0:
		return "queue", errors.New("queue needs a rate, since packets wait only for a rate limit; give a rate or remove the queue")
	case s.checkCostAsDelay(costUnit) != nil:
		return "", nil // no jitter exceeds such a delay, and resolve could overflow
	}
	if _, shaping := s.resolve(costUnit); s.Jitter > shaping.Delay {
		return "jitter", fmt.Errorf("jitter %s exceeds the link's delay of %s; lower the jitter or raise the delay",
			formatDuration(s.Jitter), formatDuration(shaping.Delay))
	}
	return "", nil
}

// checkCostAsDelay checks the delay that follows from the cost.
func (s Settings) checkCostAsDelay(costUnit time.Duration) error {
	if s.Delay == nil && costUnit > 0 && s.Cost > Cost(maxDelay)*costOne/Cost(costUnit) {
		return fmt.Errorf("cost %v at a cost-unit of %s is a delay of over %s; lower cost-unit, or give the link a delay",
			s.Cost, formatDuration(costUnit), formatDuration(maxDelay))
	}
	return nil
}

// resolve works out what was not given. The settings must be within range.
func (s Settings) resolve(costUnit time.Duration) (Cost, Shaping) {
	cost := cmp.Or(s.Cost, defaultCost)
	shaping := Shaping{Jitter: s.Jitter, Loss: s.Loss, Rate: s.Rate, Queue: s.Queue, MTU: cmp.Or(s.MTU, defaultMTU)}
	if s.Delay == nil {
		shaping.Delay = time.Duration(cost) * costUnit / time.Duration(costOne)
		return cost, shaping
	}
	shaping.Delay = *s.Delay
	if s.Cost == 0 && shaping.Delay > 0 && costUnit > 0 {
		cost = max(1, (Cost(shaping.Delay)*costOne+Cost(costUnit)/2)/Cost(costUnit))
	}
	return cost, shaping
}

func parseQueue(text string) (int, error) { return parseCount(text, "packets", "100") }

func parseMTU(text string) (int, error) { return parseCount(text, "bytes", "1500") }

func checkCost(c Cost) error {
	if c <= 0 || c > maxCost {
		return outOfRange(Cost(1), maxCost)
	}
	return nil
}

func checkDelay(d time.Duration) error {
	if d != 0 && (d < time.Microsecond || d > maxDelay) {
		return fmt.Errorf("is out of range; use 0, or 1us to %s", formatDuration(maxDelay))
	}
	return nil
}

func checkLoss(l Loss) error {
	if l >= 0 && l <= 1 { // false for NaN
		return nil
	}
	return outOfRange(Loss(0), Loss(1))
}

func checkRate(r Rate) error {
	if r < minRate || r > maxRate {
		return outOfRange(minRate, maxRate)
	}
	return nil
}

func checkQueue(packets int) error {
	if packets < 1 || packets > maxQueue {
		return outOfRange(1, maxQueue)
	}
	return nil
}

func checkMTU(bytes int) error {
	if bytes < minMTU || bytes > maxMTU {
		return fmt.Errorf("%w (the links carry IPv6, which needs %d)", outOfRange(minMTU, maxMTU), minMTU)
	}
	return nil
}

func outOfRange(low, high any) error {
	return fmt.Errorf("is out of range; use %v to %v", low, high)
}
