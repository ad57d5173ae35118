package topo

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"emu/topo/internal/source"
	"emu/topo/internal/unit"
)

var (
	ripKeys      = []string{"horizon", "infinity"}
	routingKeys  = append([]string{"protocol", "interval", "multipath", "expect", "packed"}, ripKeys...)
	overrideKeys = append(slices.Clone(routingKeys), "cost-unit", "daemon")
)

// SetRouting overrides what the file says. The keys are protocol, interval,
// multipath, expect, packed, horizon, infinity, cost-unit and daemon, with values written
// as in a file. Changing from RIP drops the file's horizon and infinity. The daemon
// goes to every router that has one, unless it has a config. After an error, t is
// unchanged.
//
// Whether the links suit the new settings is for [Topology.Plan] to say.
func (t *Topology) SetRouting(changes map[string]string) error {
	next := *t
	for _, key := range slices.Sorted(maps.Keys(changes)) {
		if err := next.set(key, changes[key]); err != nil {
			return err
		}
	}
	if next.Routing.Protocol != RIP {
		for _, key := range ripKeys {
			if _, named := changes[key]; named {
				return fmt.Errorf("%s is a setting of RIP, but the protocol is %s; add --protocol rip", key, next.Routing.withDefaults().Protocol)
			}
		}
		next.Routing.Horizon = ""
		next.Routing.Infinity = 0
	}
	if next.Routing.Infinity != t.Routing.Infinity {
		next.infinityAt = nil
	}
	*t = next
	return nil
}

// set reads one of overrideKeys from its text.
func (t *Topology) set(key, text string) (err error) {
	r := &t.Routing
	switch key {
	case "protocol":
		r.Protocol, err = unit.Read(key, text, parseProtocol, checkProtocol)
	case "interval":
		r.Interval, err = unit.Read(key, text, unit.ParseDuration, checkInterval)
	case "multipath":
		r.Multipath, err = unit.Read(key, text, unit.ParseBool, nil)
	case "packed":
		r.Packed, err = unit.Read(key, text, unit.ParseBool, nil)
	case "expect":
		r.Expect, err = unit.Read(key, text, parseDemand, checkDemand)
	case "daemon":
		err = t.setDaemons(key, text)
	case "horizon":
		r.Horizon, err = unit.Read(key, text, parseHorizon, checkHorizon)
	case "infinity":
		r.Infinity, err = unit.Read(key, text, unit.ParseCost, unit.CheckCost)
	case "cost-unit":
		t.CostUnit, err = unit.Read(key, text, unit.ParseDuration, unit.CheckDelay)
	default:
		err = source.UnknownKey(key, overrideKeys)
	}
	return err
}

func (t *Topology) setDaemons(key, text string) error {
	daemon, err := unit.Read(key, text, parseDaemon, checkDaemon)
	if err != nil {
		return err
	}
	t.Nodes = slices.Clone(t.nodes())
	for i := range t.Nodes {
		if t.Nodes[i].isConfigured() {
			t.Nodes[i].Daemon = daemon
		}
	}
	return nil
}

func (r Routing) withDefaults() Routing {
	r.Protocol = cmp.Or(r.Protocol, Babel)
	r.Interval = cmp.Or(r.Interval, defaultInterval)
	return r
}

// check returns the first fault of the settings, and the key to blame for it.
func (r Routing) check() (key string, err error) {
	const needsRIP = `%s is a setting of RIP, but the protocol is %s; add "protocol: rip", or remove it`
	r = r.withDefaults()
	if err := checkProtocol(r.Protocol); err != nil {
		return "protocol", fmt.Errorf("protocol %q %w", r.Protocol, err)
	}
	if err := checkInterval(r.Interval); err != nil {
		return "interval", fmt.Errorf("interval %s %w", unit.FormatDuration(r.Interval), err)
	}
	if err := checkDemand(r.Expect); r.Expect != "" && err != nil {
		return "expect", fmt.Errorf("expect %q %w", r.Expect, err)
	}
	if r.Horizon != "" && r.Protocol != RIP {
		return "horizon", fmt.Errorf(needsRIP, "horizon", r.Protocol)
	}
	if r.Infinity != 0 && r.Protocol != RIP {
		return "infinity", fmt.Errorf(needsRIP, "infinity", r.Protocol)
	}
	if err := checkHorizon(r.Horizon); r.Horizon != "" && err != nil {
		return "horizon", fmt.Errorf("horizon %q %w", r.Horizon, err)
	}
	if err := unit.CheckCost(r.Infinity); r.Infinity != 0 && err != nil {
		return "infinity", fmt.Errorf("infinity %v %w", r.Infinity, err)
	}
	return "", nil
}

func parseProtocol(text string) (Protocol, error) { return Protocol(strings.ToLower(text)), nil }

func parseHorizon(text string) (Horizon, error) {
	return Horizon(strings.NewReplacer(" ", "-", "_", "-").Replace(strings.ToLower(text))), nil
}

func checkProtocol(p Protocol) error {
	if p != Babel && p != RIP && p != OSPF {
		return fmt.Errorf("is not supported; use %s, %s or %s", Babel, RIP, OSPF)
	}
	return nil
}

func parseDemand(text string) (Demand, error) {
	return Demand(strings.ToLower(text)), nil
}

func checkDemand(e Demand) error {
	if e != ExpectShortest && e != ExpectReachable && e != ExpectNone {
		return fmt.Errorf("is unknown; use %s, %s or %s", ExpectShortest, ExpectReachable, ExpectNone)
	}
	return nil
}

func checkHorizon(h Horizon) error {
	if h != NoHorizon && h != SplitHorizon && h != PoisonedReverse {
		return fmt.Errorf("is unknown; use %s, %s or %s", NoHorizon, SplitHorizon, PoisonedReverse)
	}
	return nil
}

func checkInterval(d time.Duration) error {
	if d < intervalStep || d > maxInterval {
		return unit.OutOfRange(unit.FormatDuration(intervalStep), unit.FormatDuration(maxInterval))
	}
	if d%intervalStep != 0 {
		return fmt.Errorf("is not a whole number of centiseconds; use a multiple of %s", unit.FormatDuration(intervalStep))
	}
	return nil
}
