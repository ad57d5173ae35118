package compare

import (
	"fmt"
	"strings"

	"emu/topo"
)

// A Script is a scenario's steps, divided at its faults.
type Script struct {
	File string
	// setup is the steps before the first fault.
	setup    []topo.Step
	sections []section
}

// A section is the faults that are measured as one, and the steps until the next.
type section struct {
	title string
	steps []topo.Step
}

// NewScript takes faults with no step between them as one.
func NewScript(s *topo.Scenario) (Script, error) {
	script := Script{File: s.File}
	for i, step := range s.Steps {
		title := strings.Replace(step.Text, ": ", " ", 1)
		last := len(script.sections) - 1
		switch {
		case step.Fault != nil && i > 0 && s.Steps[i-1].Fault != nil:
			script.sections[last].title += "; " + title
		case step.Fault != nil || step.Stream != nil:
			script.sections = append(script.sections, section{title: title})
			last++
		case last < 0:
			script.setup = append(script.setup, step)
			continue
		}
		script.sections[last].steps = append(script.sections[last].steps, step)
	}
	if len(script.sections) == 0 {
		return Script{}, fmt.Errorf(`%s has no fault to measure; add a step such as "- link: A B down"`, s.File)
	}
	return script, nil
}
