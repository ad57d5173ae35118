package topo

import (
	"fmt"
	"strconv"
	"strings"

	"emu/topo/internal/source"
)

// interfaceKeys are the parts of a link that errors about its interfaces' names blame, by side.
var interfaceKeys = [2]string{"first interface", "second interface"}

func interfaceName(number int) string { return "eth" + strconv.Itoa(number) }

func parseInterface(text string) (string, error) {
	if isWord(text, "auto") {
		return "", nil
	}
	return text, nil
}

func checkInterface(name string) error {
	number, _ := strconv.Atoi(strings.TrimPrefix(name, "eth")) // on failure 0, and name is not "eth0"
	if name != "" && (name != interfaceName(number) || number < 0 || number > source.MaxInterface) {
		return fmt.Errorf("is not an interface's name; write auto, or one from eth0 to eth%d", source.MaxInterface)
	}
	return nil
}

// nodeInterface is an interface by its node's name and its own.
type nodeInterface struct{ node, name string }

// checkInterfaces wants each chosen name to be one interface's alone in its node.
func (t *Topology) checkInterfaces() error {
	chosen := map[nodeInterface]bool{}
	for i := range t.Links {
		l := &t.Links[i]
		for side, name := range l.Interfaces {
			if name == "" {
				continue
			}
			if err := checkInterface(name); err != nil {
				return linkError(l, interfaceKeys[side], fmt.Errorf("interface %q %w", name, err))
			}
			if chosen[nodeInterface{l.Ends[side], name}] {
				return linkError(l, interfaceKeys[side], fmt.Errorf("%s has an interface %s already; give each link its own", l.Ends[side], name))
			}
			chosen[nodeInterface{l.Ends[side], name}] = true
		}
	}
	return nil
}

// namedInterfaces returns the interfaces that have their names so far.
func (p *Plan) namedInterfaces() map[nodeInterface]bool {
	named := map[nodeInterface]bool{}
	for _, l := range p.Links {
		for _, end := range l.Ends {
			if end.Interface != "" {
				named[nodeInterface{p.Nodes[end.Node].Name, end.Interface}] = true
			}
		}
	}
	return named
}
