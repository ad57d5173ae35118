package topo

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"emu/topo/internal/source"
)

// node returns name, if the topology has such a node.
func (r *scenarioReader) node(name string) (string, error) {
	if !slices.ContainsFunc(r.plan.Nodes, func(n PlanNode) bool { return n.Name == name }) {
		return "", fmt.Errorf("is not a node of the topology; %s", r.changed.suggest(name, "check its name"))
	}
	return name, nil
}

// addressable is like node, but refuses a switch.
func (r *scenarioReader) addressable(name string) (string, error) {
	if slices.ContainsFunc(r.plan.Nodes, func(n PlanNode) bool { return n.Name == name && n.Switch }) {
		return "", errors.New("is a switch, which has no address and is no hop; name a router or a host")
	}
	return r.node(name)
}

// target is like addressable, but takes an IP address too.
func (r *scenarioReader) target(name string) (string, error) {
	if _, ok := r.address(name); ok {
		return name, nil
	}
	return r.addressable(name)
}

// routed is like addressable, but takes an announced prefix too.
func (r *scenarioReader) routed(name string) (string, error) {
	prefix, err := netip.ParsePrefix(name)
	switch {
	case err != nil:
		return r.addressable(name)
	case !slices.ContainsFunc(r.plan.Nodes, func(n PlanNode) bool { return slices.Contains(n.Announce, prefix) }):
		return "", errors.New("is in no node's announce; name a prefix that is, or a node")
	case name != prefix.String():
		return "", fmt.Errorf("is not in its shortest form; write %v", prefix)
	}
	return name, nil
}

// address returns the IP address that a word is, unless it is a node's name.
func (r *scenarioReader) address(word string) (netip.Addr, bool) {
	address, err := netip.ParseAddr(word)
	return address, err == nil && !slices.ContainsFunc(r.plan.Nodes, func(n PlanNode) bool { return n.Name == word })
}

// nodes returns a reader of "A B" or [A, B], which takes up to most names. The
// last must pass destination, and the others be routers or hosts.
func (r *scenarioReader) nodes(names *[]string, most int, destination func(string) (string, error)) entryReader {
	return func(e source.Entry) error {
		*names = nil
		items := source.Items(e.Value)
		for i, item := range items {
			text, err := r.Scalar(source.Follow(item), e.Key.Value)
			if err != nil {
				return err
			}
			words := strings.Fields(text)
			for j, name := range words {
				check := r.addressable
				if i == len(items)-1 && j == len(words)-1 {
					check = destination
				}
				if _, err := check(name); err != nil {
					return r.AtWord(item, []string{name}).Errorf("%q %w", name, err)
				}
				*names = append(*names, name)
			}
		}
		if len(*names) < 2 || len(*names) > most || (*names)[0] == (*names)[len(*names)-1] {
			return r.At(e.Value).Errorf("%s needs a source and a different destination, as in [A, C]", e.Key.Value)
		}
		return nil
	}
}
