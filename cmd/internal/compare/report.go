package compare

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"emu/emu"
	"emu/topo"
)

// Report is the outcome of a comparison.
type Report struct {
	Scenario string        `json:"scenario"`
	Settle   time.Duration `json:"settle_ns"`
	Faults   []string      `json:"faults"`
	Results  []Result      `json:"results"`
}

// Result is how one choice fared.
type Result struct {
	With    string       `json:"with"`
	Daemons []Daemon     `json:"daemons"`
	Routing topo.Routing `json:"routing"`
	Runs    []Run        `json:"runs"`
	// Summary has an entry for each fault.
	Summary []Summary `json:"summary"`
}

// Run holds the faults that one lab got through, and why it went no further.
type Run struct {
	Faults []emu.Recovery `json:"faults"`
	Error  string         `json:"error,omitempty"`
}

// Summary is one fault's figures over the runs that got through it.
type Summary struct {
	Runs int `json:"runs"`
	// Figures are by the keys of [emu.Recovery]. There are none without a run.
	Figures map[string]Spread `json:"figures"`
}

// Spread is the median and the range of a figure.
type Spread struct {
	Median float64 `json:"median"`
	Min    float64 `json:"min"`
	Max    float64 `json:"max"`
}

// A figure is one of the things measured.
type figure struct {
	// key names it in JSON, column in CSV, heading in the table and axis in the plot.
	key, column, heading, axis string
	// unit is how many of the JSON's units make one of the others'.
	unit    float64
	of      func(emu.Recovery) int64
	onlyRIP bool
}

const millisecond = float64(time.Millisecond)

var figures = []figure{
	{
		key: "converge_ns", column: "converge_ms", heading: "CONVERGE ms", axis: "Time to converge (ms)",
		unit: millisecond, of: func(r emu.Recovery) int64 { return int64(r.Converge) },
	},
	{
		key: "outage_ns", column: "outage_ms", heading: "OUTAGE ms", axis: "Outage (ms)",
		unit: millisecond, of: func(r emu.Recovery) int64 { return int64(r.Outage) },
	},
	{
		key: "loop_ns", column: "loop_ms", heading: "LOOP ms", axis: "Time with a loop (ms)",
		unit: millisecond, of: func(r emu.Recovery) int64 { return int64(r.Loop) },
	},
	{
		key: "rises", column: "rises", heading: "RISES", axis: "Count to infinity (rises)",
		unit: 1, of: func(r emu.Recovery) int64 { return int64(r.Rises) }, onlyRIP: true,
	},
	{
		key: "packets", column: "packets", heading: "PACKETS", axis: "Routing traffic (packets)",
		unit: 1, of: func(r emu.Recovery) int64 { return int64(r.Packets) },
	},
	{
		key: "bytes", column: "bytes", heading: "BYTES", axis: "Routing traffic (bytes)",
		unit: 1, of: func(r emu.Recovery) int64 { return int64(r.Bytes) },
	},
}

func (f figure) appliesTo(r Result) bool { return !f.onlyRIP || r.Routing.Protocol == topo.RIP }

// shown returns a figure's spread in the unit that people read, if it was measured.
func (f figure) shown(s Summary) (Spread, bool) {
	spread, measured := s.Figures[f.key]
	return Spread{Median: spread.Median / f.unit, Min: spread.Min / f.unit, Max: spread.Max / f.unit}, measured
}

func newReport(script Script, choices []Choice, runs int, settle time.Duration) *Report {
	r := &Report{Scenario: script.File, Settle: settle}
	for _, section := range script.sections {
		r.Faults = append(r.Faults, section.title)
	}
	for _, c := range choices {
		r.Results = append(r.Results, Result{
			With: c.Name, Daemons: daemonsOf(c.Plan), Routing: c.Plan.Routing,
			Runs: slices.Repeat([]Run{{Faults: []emu.Recovery{}}}, runs),
		})
	}
	return r
}

func (r *Report) summarise() {
	for i := range r.Results {
		for fault := range r.Faults {
			r.Results[i].Summary = append(r.Results[i].Summary, r.Results[i].summaryOf(fault))
		}
	}
}

func (r Result) summaryOf(fault int) Summary {
	through := slices.DeleteFunc(slices.Clone(r.Runs), func(run Run) bool { return len(run.Faults) <= fault })
	s := Summary{Runs: len(through), Figures: map[string]Spread{}}
	for _, f := range figures {
		var values []float64
		for _, run := range through {
			values = append(values, float64(f.of(run.Faults[fault])))
		}
		if n := len(values); n > 0 && f.appliesTo(r) {
			slices.Sort(values)
			s.Figures[f.key] = Spread{Median: (values[(n-1)/2] + values[n/2]) / 2, Min: values[0], Max: values[n-1]}
		}
	}
	return s
}

// Failures describes each run that failed.
func (r *Report) Failures() (failures []string) {
	for _, result := range r.Results {
		for i, run := range result.Runs {
			if run.Error != "" {
				failures = append(failures, fmt.Sprintf("%s, run %d failed: %s", result.With, i+1, run.Error))
			}
		}
	}
	return failures
}

// setup says what a choice ran with.
func (r Result) setup() string {
	var text strings.Builder
	text.WriteString(string(r.Routing.Protocol))
	if r.Routing.Protocol == topo.RIP {
		fmt.Fprintf(&text, ", horizon %s, infinity %v", r.Routing.Horizon, r.Routing.Infinity)
	}
	for _, daemon := range r.Daemons {
		fmt.Fprintf(&text, "; %v", daemon)
	}
	return text.String()
}

// method says how to read the figures.
func (r *Report) method() string {
	var lag time.Duration
	for _, result := range r.Results {
		for _, run := range result.Runs {
			for _, fault := range run.Faults {
				lag = max(lag, fault.Lag)
			}
		}
	}
	return fmt.Sprintf("Median and range. Traffic is from the fault until %v after the last route change.\n"+
		"Routes were read at most %s ms late, so a shorter loop or outage can be missed.", r.Settle, number(float64(lag)/millisecond))
}
