package topo_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"emu/topo"
)

func describeLink(t *testing.T, topology *topo.Topology) string {
	t.Helper()
	p, err := topology.Plan(nil)
	if err != nil {
		t.Fatal(err)
	}
	return strings.TrimSpace(fmt.Sprint("cost ", p.Links[0].Cost, " ", p.Links[0].Shaping))
}

func TestSpellings(t *testing.T) {
	for want, spellings := range map[string][]string{
		"cost 2.5 delay 2.5ms":          {"cost: 2.5", "cost: 2.500", "cost: 25e-1", "delay: 2.5 ms", "delay: 2.5MS", "delay: .0025 seconds"},
		"cost 10 delay 10ms":            {"cost: 010", "delay: 10msec"},
		"cost 0.5 delay 500us":          {"delay: 500us", "delay: 500µs", "delay: 500 μs"},
		"cost 0.01 delay 1us":           {"delay: 1us"},
		"cost 1.24 delay 1.235ms":       {"delay: 1235us"},
		"cost 1":                        {"delay: 0", "delay: 0ms, loss: 0, mtu: 1500"},
		"cost 7 delay 1s jitter 1s":     {"cost: 7, delay: 1s, jitter: 1000ms"},
		"cost 1 delay 1ms loss 7%":      {"loss: 7%", "loss: 7.0 %"},
		"cost 1 delay 1ms mtu 9000":     {"mtu: 9000", "mtu: 9000 bytes"},
		"cost 1 delay 1ms rate 1.5mbit": {"rate: 1.5mbit", "rate: 1.5 Mbps", "rate: 1500kbps", "rate: 1.5 Mb/s", "rate: 1.5MBit/s", "rate: 1500000bps"},
	} {
		for _, s := range spellings {
			if got := describeLink(t, parse(t, "links: [{ends: [A, B], "+s+"}]")); got != want {
				t.Errorf("%s: got %q, want %q", s, got, want)
			}
		}
	}
}

func TestCostUnit(t *testing.T) {
	for text, want := range map[string]string{
		"cost-unit: 0\nlinks: [A B 3]":                        "cost 3",
		"cost-unit: 0\nlinks: [{ends: [A, B], delay: 5ms}]":   "cost 1 delay 5ms",
		"cost-unit: 10ms\nlinks: [A B 3]":                     "cost 3 delay 30ms",
		"cost-unit: 3ms\nlinks: [{ends: [A, B], delay: 5ms}]": "cost 1.67 delay 5ms",
	} {
		if got := describeLink(t, parse(t, text)); got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

type changes = map[string]string

func TestSetLink(t *testing.T) {
	for _, c := range []struct {
		link    string
		changes changes
		want    string
	}{
		{"A B", changes{"delay": "9ms"}, "cost 1 delay 9ms"},
		{"A B", changes{"delay": "9ms", "cost": "auto"}, "cost 9 delay 9ms"},
		{"A B 2", changes{"delay": "9ms"}, "cost 2 delay 9ms"},
		{"A B 2", changes{"cost": "5"}, "cost 5 delay 5ms"},
		{"{ends: [A, B], delay: 2ms}", changes{"delay": "9ms"}, "cost 9 delay 9ms"},
		{"{ends: [A, B], cost: 3, delay: 2ms}", changes{"delay": "auto"}, "cost 3 delay 3ms"},
		{"A B", changes{"rate": "1gbit", "queue": "10", "mtu": "1400"}, "cost 1 delay 1ms rate 1gbit queue 10 mtu 1400"},
		{
			"{ends: [A, B], jitter: 1ms, loss: 1%, rate: 1mbit, queue: 9}",
			changes{"jitter": "none", "loss": "none", "rate": "0", "queue": "0"}, "cost 1 delay 1ms",
		},
	} {
		topology := parse(t, "links: ["+c.link+"]")
		if err := topology.SetLink(0, c.changes); err != nil {
			t.Errorf("%s, %v: %v", c.link, c.changes, err)
		} else if got := describeLink(t, topology); got != c.want {
			t.Errorf("%s, %v: got %q, want %q", c.link, c.changes, got, c.want)
		}
	}
}

func TestSetLinkErrorsChangeNothing(t *testing.T) {
	for _, c := range []struct{ key, text, want string }{
		{"cost", "1,5", `cost "1,5" has a comma, which could mark decimals or thousands; write 1.5 or 1500`},
		{"cost", "1.234", `cost "1.234" has more than two decimals; round it, or scale all costs up`},
		{"cost", "2ms", `cost "2ms" takes no unit; write a plain number, or use the keys delay and rate`},
		{"cost", "inf", `cost "inf" is not a number; write it like 2 or 0.5`},
		{"cost", "1e30", `cost "1e30" is far too large; check its digits`},
		{"jitter", "1m", `jitter "1m" could be milliseconds or minutes; write ms or min`},
		{"jitter", "1h", `jitter "1h" has an unknown unit; use us, ms or s`},
		{"jitter", "-1ms", `jitter "-1ms" is out of range; use 0, or 1us to 60s`},
		{"jitter", "9ms", `jitter 9ms exceeds the link's delay of 8ms; lower the jitter or raise the delay`},
		{"loss", "0.1", `loss "0.1" needs a percent sign, such as 1%`},
		{"loss", "101%", `loss "101%" is out of range; use 0% to 100%`},
		{"rate", "10MBps", `rate "10MBps" could be bytes or bits; give bits a second, such as 10mbit`},
		{"rate", "10M", `rate "10M" has an unknown unit; use kbit, mbit or gbit`},
		{"rate", "-1mbit", `rate "-1mbit" is out of range; use 1kbit to 100gbit`},
		{"queue", "10kb", `queue "10kb" must be a whole number of packets, such as 100`},
		{"mtu", "576", `mtu "576" is out of range; use 1280 to 65535 (the links carry IPv6, which needs 1280)`},
		{"los", "1%", `unknown key "los"; did you mean "loss"?`},
	} {
		topology := parse(t, "links: [{ends: [A, B], delay: 2ms}]")
		wantError(t, topology.SetLink(0, changes{"delay": "8ms", c.key: c.text}), c.want)
		if got := describeLink(t, topology); got != "cost 2 delay 2ms" {
			t.Errorf("%s %s left %q", c.key, c.text, got)
		}
	}
	wantError(t, parse(t, "links: [A B]").SetLink(1, nil), "no link has index 1: the topology has 1")
}

func TestCloneSharesNothing(t *testing.T) {
	original := parse(t, "links: [{ends: [A, B], delay: 2ms}]")
	clone := original.Clone()
	clone.Nodes[0].Name = "Z"
	clone.Links[0].Cost = 900
	*clone.Links[0].Delay = time.Second
	if got := describeLink(t, original); got != "cost 2 delay 2ms" {
		t.Errorf("the original became %q", got)
	}
}
