package compare

import (
	"encoding/xml"
	"slices"
	"strings"
	"testing"
	"time"

	"emu/emu"
	"emu/topo"
)

func TestReportKeepsFailuresAndNames(t *testing.T) {
	took := func(ms time.Duration) Run { return Run{Faults: []emu.Recovery{{Converge: ms * time.Millisecond}}} }
	r := &Report{Faults: []string{"link <A> down"}, Results: []Result{
		{With: "=x&y", Routing: topo.Routing{Protocol: topo.Babel}, Runs: []Run{took(40), took(10), {Error: "stuck"}, took(900), took(20)}},
		{With: "broken", Runs: []Run{{Error: "no daemon"}}},
	}}
	r.summarise()
	var table, csv, svg strings.Builder
	r.WriteTable(&table)
	if err := r.WriteCSV(&csv); err != nil {
		t.Fatal(err)
	}
	if err := r.WriteSVG(&svg); err != nil {
		t.Fatal(err)
	}
	var drawn struct {
		Texts []string `xml:"text"`
	}
	if err := xml.Unmarshal([]byte(svg.String()), &drawn); err != nil {
		t.Fatal(err)
	}
	for got, wants := range map[string][]string{
		strings.Join(strings.Fields(table.String()), " "): {"=x&y 4/5 30 (10-900) 0 0 - 0 0", "broken 0/1 - - -", "=x&y, run 3 failed: stuck"},
		csv.String():                   {"\n'=x&y,1,1,link <A> down,40,0,0,,0,0,", "\n'=x&y,3,1,link <A> down,,,,,,,", ",stuck\n"},
		strings.Join(drawn.Texts, "|"): {"Fault 1: link <A> down|=x&y|broken|0|0.5|1|Time to converge (s)|0.03|failed|", "1 of 5 runs failed"},
	} {
		for _, want := range wants {
			if !strings.Contains(got, want) {
				t.Errorf("%q is not in:\n%s", want, got)
			}
		}
	}
}

func TestTicksAreRound(t *testing.T) {
	for most, want := range map[float64][]float64{0: {0, 1}, 0.3: {0, 1}, 7: {0, 2, 4, 6, 8}, 40: {0, 10, 20, 30, 40}, 812: {0, 500, 1000}} {
		if got := ticks(most); !slices.Equal(got, want) {
			t.Errorf("up to %v: %v, want %v", most, got, want)
		}
	}
}

func TestFaultsInARowAreOne(t *testing.T) {
	fault := func(text string) topo.Step { return topo.Step{Text: text, Fault: new(topo.Fault)} }
	sleep := topo.Step{Sleep: time.Second}
	script, err := NewScript(&topo.Scenario{Steps: []topo.Step{sleep, fault("node: A stop"), fault("node: B stop"), sleep, fault("node: A start")}})
	if err != nil || len(script.setup) != 1 || len(script.sections) != 2 || len(script.sections[0].steps) != 3 || script.sections[0].title != "node A stop; node B stop" {
		t.Errorf("got %+v, %v", script, err)
	}
}
