package topo

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

// LoadScenario reads a scenario and its topology, and checks every step
// against that topology. The path "-" is standard input.
func LoadScenario(path string) (*Scenario, error) {
	in, err := open(path)
	if err != nil {
		return nil, err
	}
	defer in.close()
	data, err := io.ReadAll(io.LimitReader(in, maxFileSize+1))
	if err != nil {
		return nil, fmt.Errorf("reading the scenario: %w", err)
	}
	return parseScenario(in.name, data, Load)
}

type scenarioReader struct {
	yamlReader
	// plan is the topology's, as it is at the start.
	plan *Plan
	// changed is the topology after the steps so far.
	changed *Topology
}

func parseScenario(filename string, data []byte, load func(path string) (*Topology, error)) (*Scenario, error) {
	src, err := decode(filename, data)
	if err != nil {
		return nil, err
	}
	const want = `a scenario: "topology: FILE", and "steps:" with lines such as "- link: A B down"`
	r := scenarioReader{yamlReader: yamlReader{document: document{source: src}}}
	root, err := r.root()
	if err != nil {
		return nil, err
	} else if root == nil {
		return nil, src.at(0).errorf("expected %s", want)
	}
	if slices.ContainsFunc(root.Content, func(n *yaml.Node) bool { return n.Value == "links" }) {
		return nil, r.at(root).errorf("this is a topology; expected %s", want)
	}
	parts, err := r.record(root, want, "topology", "steps")
	if err != nil {
		return nil, err
	}
	file, steps := parts["topology"], parts["steps"]
	if file.value == nil || steps.value == nil || steps.value.Kind != yaml.SequenceNode || len(steps.value.Content) == 0 {
		return nil, r.at(root).errorf("expected %s", want)
	}
	s := &Scenario{File: filename}
	err = r.value(file, func(_, path string) (err error) {
		if !filepath.IsAbs(path) {
			path = filepath.Dir(filename) + string(filepath.Separator) + path
		}
		if s.Topology, err = load(path); err == nil {
			r.changed = s.Topology.Clone()
			r.plan, err = s.Topology.Plan(nil)
		}
		return err
	})
	for i := 0; i < len(steps.value.Content) && err == nil; i++ {
		var step Step
		step, err = r.step(follow(steps.value.Content[i]))
		s.Steps = append(s.Steps, step)
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

// record returns a mapping's entries by key.
func (r *scenarioReader) record(n *yaml.Node, want string, keys ...string) (map[string]entry, error) {
	entries, err := r.fields(n, keys, want)
	byKey := map[string]entry{}
	for _, e := range entries {
		byKey[e.key.Value] = e
	}
	return byKey, err
}

// settings reads a mapping with a function for each key that it may have.
func (r *scenarioReader) settings(n *yaml.Node, want string, readers map[string]func(entry) error) (given map[string]bool, err error) {
	entries, err := r.fields(n, slices.Sorted(maps.Keys(readers)), want)
	given = map[string]bool{}
	for i := 0; i < len(entries) && err == nil; i++ {
		given[entries[i].key.Value], err = true, readers[entries[i].key.Value](entries[i])
	}
	return given, err
}

// into returns a reader that parses an entry's value into a variable.
func into[T any](r *scenarioReader, variable *T, parse func(string) (T, error)) func(entry) error {
	return func(e entry) error {
		return r.value(e, func(key, text string) (err error) {
			*variable, err = readValue(key, text, parse, func(T) error { return nil })
			return err
		})
	}
}

func parseSpan(text string) (time.Duration, error) {
	d, err := parseDuration(text)
	if err == nil && (d < 0 || d > 24*time.Hour) {
		err = outOfRange(0, "24 hours")
	}
	return d, err
}

func (r *scenarioReader) step(n *yaml.Node) (s Step, err error) {
	const want = `a step, such as "link: A B down" or "expect: {path: [A, B]}"`
	fault := func(e entry) error {
		s.Fault = new(Fault)
		return r.fault(s.Fault)(e)
	}
	given, err := r.settings(n, want, map[string]func(entry) error{
		"link": fault, "node": fault,
		"expect": func(e entry) (err error) { s.Expect, err = r.expectation(e.value); return err },
		"exec":   func(e entry) (err error) { s.Exec, err = r.exec(e.value); return err },
		"stream": func(e entry) (err error) { s.Stream, err = r.stream(e.value); return err },
		"sleep":  into(r, &s.Sleep, parseSpan),
	})
	if err == nil && len(given) != 1 {
		err = r.at(n).errorf("expected %s; start each step with a dash", want)
	}
	if err == nil {
		s.Text, s.Place = strings.TrimSuffix(oneLine(n)[1:], "}"), r.at(n).String()
	}
	return s, err
}

// oneLine writes a value that has been read, and so is of bounded depth.
func oneLine(n *yaml.Node) string {
	var parts []string
	switch n = follow(n); n.Kind {
	case yaml.SequenceNode:
		for _, item := range n.Content {
			parts = append(parts, oneLine(item))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case yaml.MappingNode:
		for pair := range slices.Chunk(n.Content, 2) {
			if follow(pair[0]).Tag != "!!merge" {
				parts = append(parts, oneLine(pair[0])+": "+oneLine(pair[1]))
			}
		}
		return "{" + strings.Join(parts, ", ") + "}"
	}
	return cleanLabel(n.Value)
}

func (r *scenarioReader) node(name string) (string, error) {
	if !slices.ContainsFunc(r.plan.Nodes, func(n PlanNode) bool { return n.Name == name }) {
		return "", fmt.Errorf("is not a node of the topology; %s", r.changed.suggest(name, "check its name"))
	}
	return name, nil
}

// nodes returns a reader of "A B" or [A, B], which takes up to most names.
func (r *scenarioReader) nodes(names *[]string, most int) func(entry) error {
	return func(e entry) error {
		*names = nil
		items := []*yaml.Node{e.value}
		if e.value.Kind == yaml.SequenceNode {
			items = e.value.Content
		}
		for _, item := range items {
			text, err := r.scalar(follow(item), e.key.Value)
			if err != nil {
				return err
			}
			for name := range strings.FieldsSeq(text) {
				if _, err := r.node(name); err != nil {
					return r.atWord(item, []string{name}).errorf("%q %w", name, err)
				}
				*names = append(*names, name)
			}
		}
		if len(*names) < 2 || len(*names) > most || (*names)[0] == (*names)[len(*names)-1] {
			return r.at(e.value).errorf("%s needs a source and a different destination, as in [A, C]", e.key.Value)
		}
		return nil
	}
}

func (r *scenarioReader) family(ipv6 *bool) func(entry) error {
	return into(r, ipv6, func(text string) (bool, error) {
		on, err := parseBool(text)
		if on && !r.plan.IPv6 {
			err = errors.New(`needs "ipv6: true" in the topology`)
		}
		return on, err
	})
}
