package topo

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"emu/topo/internal/source"
	"emu/topo/internal/unit"
)

// LoadScenario reads a scenario and its topology, and checks every step
// against that topology. The path "-" is standard input.
func LoadScenario(path string) (*Scenario, error) {
	in, err := open(path)
	if err != nil {
		return nil, err
	}
	defer in.close()
	data, err := io.ReadAll(io.LimitReader(in, source.MaxFileSize+1))
	if err != nil {
		return nil, fmt.Errorf("reading the scenario: %w", err)
	}
	return parseScenario(in.name, data, LoadAs)
}

type scenarioReader struct {
	yamlReader
	// plan is the topology's, as it is at the start.
	plan *Plan
	// changed is the topology after the steps so far.
	changed *Topology
	// format is that of the topology's file, if the scenario gives it.
	format Format
}

func parseScenario(filename string, data []byte, load func(string, Format) (*Topology, error)) (*Scenario, error) {
	file, err := source.Decode(filename, data)
	if err != nil {
		return nil, err
	}
	r := scenarioReader{yamlReader: yamlReader{Document: source.Document{File: file}}}
	s := &Scenario{File: filename}
	topology, steps, err := r.parts(s)
	if err != nil {
		return nil, err
	}
	err = r.value(topology, func(_, path string) (err error) {
		if !filepath.IsAbs(path) {
			path = filepath.Dir(filename) + string(filepath.Separator) + path
		}
		s.Topology, err = load(path, r.format)
		if err != nil {
			return err
		}
		r.changed = s.Topology.Clone()
		r.plan, err = s.Topology.Plan(nil)
		return err
	})
	if err != nil {
		return nil, err
	}
	for _, n := range steps {
		step, err := r.step(source.Follow(n))
		if err != nil {
			return nil, err
		}
		s.Steps = append(s.Steps, step)
	}
	return s, nil
}

// parts returns the entry that names the topology, and at least one step. It
// reads the other entries into s.
func (r *scenarioReader) parts(s *Scenario) (topology source.Entry, steps []*yaml.Node, err error) {
	const want = `a scenario: "topology: FILE", and "steps:" with lines such as "- link: A B down"`
	root, err := r.Root()
	switch {
	case err != nil:
		return topology, nil, err
	case root == nil:
		return topology, nil, r.File.At(0).Errorf("expected %s", want)
	case slices.ContainsFunc(root.Content, func(n *yaml.Node) bool { return n.Value == "links" }):
		return topology, nil, r.At(root).Errorf("this is a topology; expected %s", want)
	}
	entries, err := r.Fields(root, []string{"topology", "format", "steps", "points"}, want)
	if err != nil {
		return topology, nil, err
	}
	for _, e := range entries {
		switch {
		case e.Key.Value == "topology":
			topology = e
		case e.Key.Value == "format":
			err := r.value(e, func(_, name string) (err error) {
				r.format, err = ParseFormat(name)
				return err
			})
			if err != nil {
				return topology, nil, err
			}
		case e.Key.Value == "points":
			if err := intoOptional(r, &s.Points, parsePoints)(e); err != nil {
				return topology, nil, err
			}
		case e.Value.Kind == yaml.SequenceNode:
			steps = e.Value.Content
		}
	}
	if topology.Value == nil || len(steps) == 0 {
		return topology, nil, r.At(root).Errorf("expected %s", want)
	}
	return topology, steps, nil
}

// entryReader reads the value of one key into a place that it knows.
type entryReader func(source.Entry) error

// settings reads a mapping with a function for each key that it may have, and
// returns the keys that it has.
func (r *scenarioReader) settings(n *yaml.Node, want string, readers map[string]entryReader) (given map[string]bool, err error) {
	entries, err := r.Fields(n, slices.Sorted(maps.Keys(readers)), want)
	if err != nil {
		return nil, err
	}
	given = map[string]bool{}
	for _, e := range entries {
		key := e.Key.Value
		if err := readers[key](e); err != nil {
			return nil, err
		}
		given[key] = true
	}
	return given, nil
}

// into returns a reader that parses an entry's value into a variable.
func into[T any](r *scenarioReader, variable *T, parse func(string) (T, error)) entryReader {
	return func(e source.Entry) error { return readValue(&r.yamlReader, e, variable, parse, nil) }
}

// intoOptional is like into, for a variable that stays nil unless its key is given.
func intoOptional[T any](r *scenarioReader, variable **T, parse func(string) (T, error)) entryReader {
	return func(e source.Entry) error {
		*variable = new(T)
		return into(r, *variable, parse)(e)
	}
}

func parsePoints(text string) (float64, error) {
	points, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(points) || points < 0 || points > 1e6 {
		return 0, errors.New("must be a number from 0 to a million, such as 2.5")
	}
	return points, nil
}

// parseSpan reads a time that is often in milliseconds, and so refuses the unit "m".
func parseSpan(text string) (time.Duration, error) { return checkSpan(unit.ParseDuration(text)) }

// parseWait reads how long to wait or go on, and takes "m" for minutes.
func parseWait(text string) (time.Duration, error) { return checkSpan(unit.ParseWait(text)) }

func checkSpan(d time.Duration, err error) (time.Duration, error) {
	if err == nil && (d < 0 || d > 24*time.Hour) {
		err = unit.OutOfRange("0", "24 hours")
	}
	return d, err
}

func (r *scenarioReader) step(n *yaml.Node) (Step, error) {
	const want = `a step, such as "link: A B down" or "expect: {path: [A, B]}"`
	var s Step
	fault := func(e source.Entry) error {
		s.Fault = new(Fault)
		return r.fault(s.Fault)(e)
	}
	given, err := r.settings(n, want, map[string]entryReader{
		"link":      fault,
		"node":      fault,
		"partition": fault,
		"expect": func(e source.Entry) (err error) {
			s.Expect, err = r.expectation(e.Value)
			return err
		},
		"exec": func(e source.Entry) (err error) {
			s.Exec, err = r.exec(e.Value)
			return err
		},
		"stream": func(e source.Entry) (err error) {
			s.Stream, err = r.stream(e.Value)
			return err
		},
		"sleep": into(r, &s.Sleep, parseWait),
	})
	if err != nil {
		return s, err
	}
	if len(given) != 1 {
		return s, r.At(n).Errorf("expected %s; start each step with a dash", want)
	}
	s.Text = strings.TrimSuffix(strings.TrimPrefix(oneLine(n), "{"), "}")
	s.Place = r.At(n).String()
	return s, nil
}

// oneLine writes a value that has been read, and so is of bounded depth.
func oneLine(n *yaml.Node) string {
	var parts []string
	n = source.Follow(n)
	switch n.Kind {
	case yaml.SequenceNode:
		for _, item := range n.Content {
			parts = append(parts, oneLine(item))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case yaml.MappingNode:
		for pair := range slices.Chunk(n.Content, 2) {
			if source.Follow(pair[0]).Tag != "!!merge" {
				parts = append(parts, oneLine(pair[0])+": "+oneLine(pair[1]))
			}
		}
		return "{" + strings.Join(parts, ", ") + "}"
	}
	return cleanLabel(n.Value)
}

// family returns a reader of "ipv6: true", which only a dual-stack lab allows.
func (r *scenarioReader) family(ipv6 *bool) entryReader {
	return into(r, ipv6, func(text string) (bool, error) {
		on, err := unit.ParseBool(text)
		if on && !r.plan.IPv6 {
			err = errors.New(`needs "ipv6: true" in the topology`)
		}
		return on, err
	})
}
