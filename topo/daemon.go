package topo

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Daemon names the program that emu runs to route for a node.
type Daemon string

// The daemons. All but emu's own, which is the zero value, are called suites.
const (
	DVD    Daemon = ""
	BIRD   Daemon = "bird"
	FRR    Daemon = "frr"
	Babeld Daemon = "babeld"
)

// spoken holds the protocols that emu can configure each daemon for.
var spoken = map[Daemon][]Protocol{
	DVD:    {Babel, RIP},
	BIRD:   {Babel, RIP, OSPF},
	FRR:    {RIP, OSPF},
	Babeld: {Babel},
}

// String returns the daemon's name as a file has it.
func (d Daemon) String() string {
	if d == DVD {
		return "dvd"
	}
	return string(d)
}

// Speaks reports whether emu can configure the daemon for a protocol.
func (d Daemon) Speaks(p Protocol) bool { return slices.Contains(spoken[d], p) }

// HasForeignDaemon reports whether a program other than emu's own daemon routes for
// the node: a suite, or its user's.
func (n *Node) HasForeignDaemon() bool { return n.NoDaemon || n.Daemon != DVD }

// isConfigured reports whether emu writes the configuration of the node's daemon.
func (n *Node) isConfigured() bool { return n.Routes() && !n.NoDaemon && n.Config == "" }

func parseDaemon(text string) (Daemon, error) {
	if isWord(text, DVD.String()) {
		return DVD, nil
	}
	return Daemon(strings.ToLower(text)), nil
}

func checkDaemon(d Daemon) error {
	if spoken[d] == nil {
		return errors.New("is unknown; use dvd, bird, frr or babeld")
	}
	return nil
}

// checkDaemon returns the first fault of the node's choice of daemon, and the key to blame.
func (n *Node) checkDaemon() (key string, err error) {
	if err := checkDaemon(n.Daemon); err != nil {
		return "daemon", fmt.Errorf("daemon %q %w", n.Daemon, err)
	}
	switch {
	case n.Daemon == DVD && n.Config != "":
		return "config", errors.New(`config is for a router with "daemon: bird", frr or babeld; add that, or remove it`)
	case n.Daemon == DVD:
		return "", nil
	case n.NoDaemon:
		return "daemon", fmt.Errorf("it has both no daemon and %v; choose one", n.Daemon)
	case !n.Routes():
		return "daemon", fmt.Errorf(`a host or a manual node gets no daemon; remove "daemon: %v", or start it with "run:"`, n.Daemon)
	}
	return "", nil
}

// checkDaemons refuses routing settings that a node's daemon cannot honour.
func (t *Topology) checkDaemons(p *Plan) error {
	r := p.Routing
	for _, n := range p.Nodes {
		var err error
		switch {
		case !n.isConfigured():
		case n.Daemon == DVD && r.Protocol == OSPF:
			err = errors.New(`emu's own daemon does not speak ospf; give every router "daemon: bird" or frr, as with "defaults: {node: {daemon: bird}}"`)
		case !n.Daemon.Speaks(r.Protocol):
			err = fmt.Errorf("emu has no configuration of %v for %s; use --protocol %s, or another daemon", n.Daemon, r.Protocol, spoken[n.Daemon][0])
		case n.Daemon != DVD && r.Protocol == Babel && r.Multipath:
			err = fmt.Errorf("%v keeps only one next hop under babel; remove multipath, or use another protocol or dvd", n.Daemon)
		case n.Daemon == Babeld && slices.ContainsFunc(n.Announce, func(p netip.Prefix) bool { return p.Bits() == 0 }):
			err = errors.New("babeld announces only what its kernel has a route for, and so no default route; use bird or dvd")
		}
		if err != nil {
			return t.nodeError(n.Name, "daemon", err)
		}
	}
	return nil
}

// checkConfig looks on disk for a daemon's configuration.
func checkConfig(name string) error {
	info, err := os.Stat(name)
	if err != nil {
		return fmt.Errorf("config %q cannot be read: %w; create it, or correct its path", name, errors.Unwrap(err))
	}
	if !info.Mode().IsRegular() {
		return fmt.Errorf("config %q is not a plain file; name the daemon's configuration file", name)
	}
	return nil
}

// resolveConfigs makes the paths of the nodes' configurations absolute. It looks for
// those that previous does not have, since a running node has its copy already.
func (t *Topology) resolveConfigs(p, previous *Plan) error {
	had := map[string]string{}
	for _, n := range previous.Nodes {
		had[n.Name] = n.Config
	}
	for i := range p.Nodes {
		n := &p.Nodes[i]
		if n.Config == "" {
			continue
		}
		absolute, err := filepath.Abs(inFolder(t.Dir, n.Config))
		if err == nil && absolute != had[n.Name] {
			err = checkConfig(absolute)
		}
		if err != nil {
			return t.nodeError(n.Name, "config", err)
		}
		n.Config = absolute
	}
	return nil
}
