package topo

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"emu/topo/internal/source"
	"emu/topo/internal/unit"
)

var errNoNodes = errors.New(`the topology is empty; add "links:" with lines such as "- A B 2"`)

// check holds t, however it was made, to every rule but those that SetRouting
// can cure: the ranges of the metric and of a delay that follows from a cost.
// It returns t's nodes.
func (t *Topology) check() ([]Node, error) {
	if err := source.CheckName("lab", t.Name); err != nil {
		return nil, err
	}
	if err := unit.CheckDelay(t.CostUnit); err != nil {
		return nil, fmt.Errorf("cost-unit %s %w", unit.FormatDuration(t.CostUnit), err)
	}
	if _, err := t.Routing.check(); err != nil {
		return nil, err
	}
	if len(t.Nodes) == 0 && len(t.Links) == 0 {
		return nil, errNoNodes
	}
	if len(t.Links) > source.MaxLinks {
		return nil, source.ErrTooManyLinks
	}
	known := make(source.NodeSet, len(t.Nodes))
	for _, n := range t.Nodes {
		if err := known.Add(n.Name); err != nil {
			return nil, err
		}
		if err := n.check(); err != nil {
			return nil, t.nodeError(n.Name, err)
		}
	}
	for i := range t.Links {
		if key, err := t.checkLink(&t.Links[i], known); err != nil {
			return nil, linkError(&t.Links[i], key, err)
		}
	}
	return t.nodes(), cmp.Or(t.checkSubnets(), t.checkHosts())
}

func (n *Node) check() error {
	for _, command := range n.Run {
		if err := checkCommand(command); err != nil {
			return err
		}
	}
	if n.Host && n.NoDaemon {
		return errors.New(`a host has no daemon anyway; remove "daemon: none"`)
	}
	if n.Location != nil {
		if err := n.Location.check(); err != nil {
			return err
		}
	}
	if n.Container != nil {
		return n.Container.check()
	}
	return nil
}

func (t *Topology) nodeError(name string, err error) error {
	err = fmt.Errorf("node %s: %w", name, err)
	if at, ok := t.nodeAt[name]; ok {
		return at.Wrap(err)
	}
	return err
}

// checkHosts wants each host to have one link, to a router.
func (t *Topology) checkHosts() error {
	links := map[string]int{}
	for _, n := range t.Nodes {
		if n.Host {
			links[n.Name] = 0
		}
	}
	for i := range t.Links {
		l := &t.Links[i]
		for side, name := range l.Ends {
			count, host := links[name]
			_, peerIsHost := links[l.Ends[1-side]]
			switch {
			case !host:
				continue
			case peerIsHost:
				return linkError(l, endKeys[side], fmt.Errorf("%s and %s are both hosts; link a host to a router", name, l.Ends[1-side]))
			case count > 0:
				return linkError(l, endKeys[side], fmt.Errorf("host %s has a link already; give it one, or make it a router", name))
			}
			links[name]++
		}
	}
	for _, n := range t.Nodes {
		if n.Host && links[n.Name] == 0 {
			return t.nodeError(n.Name, errors.New("a host needs a link to a router; add one"))
		}
	}
	return nil
}

// checkLink returns the link's first fault and the part to blame. Where no
// nodes are declared, it adds the link's ends to known.
func (t *Topology) checkLink(l *Link, known source.NodeSet) (key string, err error) {
	for i, name := range l.Ends {
		if known[name] {
			continue
		}
		if len(t.Nodes) > 0 {
			return endKeys[i], t.undeclared(name)
		}
		if err := known.Add(name); err != nil {
			return endKeys[i], err
		}
	}
	if l.Ends[0] == l.Ends[1] {
		return endKeys[1], source.SelfLink(l.Ends[0])
	}
	return l.check(t.CostUnit)
}

func (t *Topology) undeclared(name string) error {
	if err := source.CheckName("node", name); err != nil {
		return err
	}
	return fmt.Errorf("node %q is not in nodes; %s", name, t.suggest(name, "add it there"))
}

// suggest offers the node that name may be a misspelling of, or else remedy.
func (t *Topology) suggest(name, remedy string) string {
	return source.Suggest(name, t.names(), remedy)
}

func checkCommand(command string) error {
	switch {
	case strings.TrimSpace(command) == "":
		return errors.New("the command is empty; give one or remove it")
	case len(command) > maxCommandLength:
		return fmt.Errorf("the command is over the limit of %d KiB; move it into a script", maxCommandLength>>10)
	case strings.ContainsRune(command, 0):
		return errors.New("the command has a NUL character, which no shell can be given; remove it")
	}
	return nil
}
