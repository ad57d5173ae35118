package program

import (
	"bytes"
	"encoding/json"
	"os"
	"strings"

	"emu/emu/internal/namespace"
	"emu/emu/internal/process"
	"emu/emu/internal/spec"
)

const (
	neighboursFile = "neighbours.json"
	// ranFile holds the [Node.invocation] that has been started since the node was.
	ranFile = "ran"
)

// Sync runs a node's script once for each time that the node is switched on, and
// again if it or its variables have changed, or it is needed and has ended. It
// starts nothing unless revive is set.
func (n Node) Sync(want *spec.Node, revive bool) error {
	script := ""
	if want.Program != nil {
		if err := n.writeNeighbours(want.Program.Neighbours); err != nil {
			return err
		}
		if !want.Stopped {
			script = want.Program.Script
		}
	}
	if script == "" {
		return n.End()
	}
	ran, _ := os.ReadFile(n.file(ranFile)) // no file means that nothing has run
	if string(ran) == n.invocation(script) {
		if !revive {
			return nil
		}
		if outcome, _, err := n.Outcome(); err != nil || !isNeededAgain(want, outcome) {
			return err
		}
	}
	if err := n.End(); err != nil || !revive {
		return err
	}
	return n.start(want.Program)
}

// isNeededAgain holds for a routing daemon that has ended, and for a service that has failed.
func isNeededAgain(want *spec.Node, outcome spec.Outcome) bool {
	if want.Routing == spec.ForeignDaemon {
		return outcome.Ended()
	}
	return want.Program.Service && outcome.State == spec.ProgramFailed
}

// invocation tells one run of a script from any that would differ.
func (n Node) invocation(script string) string {
	return strings.Join(append([]string{script}, n.variables()...), "\x00")
}

func (n Node) start(p *spec.Program) error {
	n = n.withHome()
	input, err := json.Marshal(runnerInput{Node: n, Script: p.Script, Invocation: n.invocation(p.Script), Dir: p.Dir, Marker: p.Marker})
	if err != nil {
		return err
	}
	if err := n.forgetOutcome(); err != nil {
		return err
	}
	inside, err := namespace.Open(n.Netns, n.Mark)
	if err != nil {
		return err
	}
	defer inside.Close()
	service := process.Service{
		Owner: n.owner(process.Runner), LabDir: n.LabDir, Slot: n.Slot,
		Args: []string{n.Name}, Input: input, Env: n.environment(p),
	}
	return inside.Do(func() error { return n.amongOwnProcesses(service.Start) })
}

// End ends all that the node's script has started.
func (n Node) End() error {
	if _, err := os.Stat(n.file(ranFile)); err != nil {
		return nil
	}
	_ = os.WriteFile(n.file(endingFile), nil, 0o600) // a full disk must not keep the script alive
	runner := n.owner(process.Runner)
	if err := process.EndAll(n.LabDir, n.Mark, func(o process.Owner) bool { return o == runner }); err != nil {
		return err
	}
	return os.Remove(n.file(ranFile))
}

// writeNeighbours replaces the file in one step, and only if it would change,
// since programs watch it.
func (n Node) writeNeighbours(neighbours spec.Neighbours) error {
	data, err := json.MarshalIndent(neighbours, "", "  ")
	if err != nil {
		return err
	}
	data = append(data, '\n')
	path := n.file(neighboursFile)
	if old, _ := os.ReadFile(path); bytes.Equal(old, data) {
		return nil
	}
	if err := os.MkdirAll(n.Dir, 0o700); err != nil {
		return err
	}
	return replaceFile(path, data)
}

// replaceFile never lets a reader see part of the data.
func replaceFile(path string, data []byte) error {
	if err := os.WriteFile(path+".new", data, 0o644); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}
