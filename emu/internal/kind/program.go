package kind

import (
	"strings"

	"emu/emu/internal/spec"
	"emu/topo"
)

// program is a node's `run` commands, with what they are told of the node.
func program(site spec.Site) *spec.Program {
	planned := &site.Nodes[site.Node]
	return &spec.Program{
		Script:     strings.Join(planned.Run, "\n"),
		Dir:        site.Dir,
		Neighbours: neighbours(site),
		Service:    planned.Ready != nil,
		Marker:     marker(planned.Run, planned.Ready),
	}
}

// marker returns FILE if ready is `cat FILE` and the commands begin with `rm -f FILE`,
// as those of a Kathará machine do. Otherwise it is empty.
func marker(commands []string, ready *topo.Ready) string {
	if ready == nil || len(commands) == 0 {
		return ""
	}
	file, isCat := strings.CutPrefix(ready.Run, "cat ")
	if !isCat || !strings.HasPrefix(commands[0]+" ", "rm -f "+file+" ") {
		return ""
	}
	return file
}
