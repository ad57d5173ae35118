package topo

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"emu/topo/internal/source"
)

// Topology is a network as its author described it. Its JSON form is part of
// a lab's saved state, so fields may be added but never renamed.
type Topology struct {
	Name string `json:"name"`
	// CostUnit is the one-way delay that one unit of cost stands for.
	CostUnit time.Duration `json:"cost_unit"`
	Routing  Routing       `json:"routing"`
	// IPv6 gives every node an address of each family.
	IPv6 bool `json:"ipv6,omitzero"`
	// Seed, if set, makes the links' random draws repeatable.
	Seed *uint64 `json:"seed,omitzero"`
	// Nodes may be left empty, and are then the ends of the links in order of
	// first appearance. Parse always fills them in.
	Nodes []Node `json:"nodes"`
	Links []Link `json:"links"`
	// Dir is the absolute path of the folder of the topology's file. The nodes'
	// commands run there, and their volumes are relative to it. Load sets it only if
	// some node has a command, a test of readiness or a container.
	Dir string `json:"dir,omitzero"`

	// infinityAt is nil unless Routing.Infinity stands as it was read from a file.
	infinityAt *source.Position
	// ipv6At is nil unless IPv6 was read from a file.
	ipv6At *source.Position
	// nodeAt places the nodes and their settings that were read from a file. Clones share it.
	nodeAt map[nodePart]source.Position
	// warnings are the reader's, for Plan to pass on.
	warnings []string
	// heldScripts are the commands, by node, that wait for AllowScripts. Clones share them.
	heldScripts map[string][]string
}

// Protocol names a routing protocol.
type Protocol string

// The protocols.
const (
	Babel Protocol = "babel" // RFC 8966
	RIP   Protocol = "rip"   // RFC 2453
	OSPF  Protocol = "ospf"  // RFC 2328 and RFC 5340, which only BIRD and FRR speak
)

// Demand says what the verdict expects of a lab's routes.
type Demand string

// The demands: the cheapest paths, any paths without loops, or nothing.
const (
	ExpectShortest  Demand = "shortest"
	ExpectReachable Demand = "reachable"
	ExpectNone      Demand = "none"
)

// Horizon says what a RIP router tells a route's next hop about that route.
type Horizon string

// The horizons: the true distance, nothing, or infinity.
const (
	NoHorizon       Horizon = "none"
	SplitHorizon    Horizon = "split-horizon"
	PoisonedReverse Horizon = "poisoned-reverse"
)

// Routing holds the settings that all daemons of a lab share. Zero stands
// for the default: Babel, every second.
type Routing struct {
	Protocol Protocol `json:"protocol"`
	// Interval is the hello or update period. A neighbour is dropped after three.
	Interval time.Duration `json:"interval"`
	// Horizon and Infinity are for RIP. A topology has them only if they were
	// given; a plan always does.
	Horizon  Horizon `json:"horizon,omitzero"`
	Infinity Cost    `json:"infinity,omitzero"`
	// Multipath keeps all equal-cost next hops.
	Multipath bool `json:"multipath,omitzero"`
	// Expect is empty unless it was given, in a plan too.
	Expect Demand `json:"expect,omitzero"`
	// Packed runs emu's daemons in a few processes, and not in one each.
	Packed bool `json:"packed,omitzero"`
}

// Node is a router, a host or a switch.
type Node struct {
	Name string `json:"name"`
	// Host makes a node with no daemon, one link, and a default route over it.
	Host bool `json:"host,omitzero"`
	// Switch makes a node with a bridge, no address and no programs.
	Switch bool `json:"switch,omitzero"`
	// Subnet, if valid, numbers the LAN of a switch.
	Subnet netip.Prefix `json:"subnet,omitzero"`
	// STP makes a switch run the spanning tree protocol.
	STP bool `json:"stp,omitzero"`
	// Hub makes a switch learn no addresses, so that every port sees every frame.
	Hub bool `json:"hub,omitzero"`
	// Manual leaves addresses and routes to the user. The node gets no daemon, no
	// route, and no address but those in [Link.Addresses]. A manual host may have
	// any number of links.
	Manual bool `json:"manual,omitzero"`
	// Announce holds further prefixes that a router originates.
	Announce []netip.Prefix `json:"announce,omitzero"`
	// Label and Location are for pictures.
	Label    string    `json:"label,omitzero"`
	Location *Location `json:"location,omitempty"`
	// Endpoint is the "ip port" by which a course's neighbour file knows the node.
	Endpoint string `json:"endpoint,omitzero"`
	// NoDaemon leaves the node's routing to the user's own program.
	NoDaemon bool `json:"no_daemon,omitzero"`
	// Daemon chooses the program that emu runs to route for a router.
	Daemon Daemon `json:"daemon,omitzero"`
	// Config names a file that a suite reads in place of the configuration that emu
	// writes. A relative path is in [Topology.Dir]; in a plan it is absolute.
	Config string `json:"config,omitzero"`
	// Ready, if set, is waited for when the node starts.
	Ready *Ready `json:"ready,omitempty"`
	// Run holds shell commands that are run in the node when it starts.
	Run       []string   `json:"run,omitempty"`
	Container *Container `json:"container,omitempty"`
	// PreferredImage makes the node a container if the image is present when the lab
	// comes up. Run is then run inside it.
	PreferredImage string `json:"preferred_image,omitzero"`
	// Sysctls holds kernel settings by their names, such as net.ipv4.ip_forward.
	Sysctls map[string]string `json:"sysctls,omitzero"`
	// Files maps an absolute path in the node to the file or folder that it is a
	// copy of. A relative source is in [Topology.Dir]; in a plan all are absolute.
	Files map[string]string `json:"files,omitzero"`
	// Private lists the absolute paths of folders that start empty and that only
	// this node sees. Files may lie inside them.
	Private []string `json:"private,omitzero"`
	// Throwaway gives the node's programs a copy-on-write view of all the machine's
	// files, and processes of their own. It is written "root: throwaway".
	Throwaway bool `json:"throwaway,omitzero"`
	// Env holds variables for the node's programs. A container's are in [Container.Env].
	Env map[string]string `json:"env,omitzero"`
}

// IsRouter reports whether the node is neither a host nor a switch.
func (n *Node) IsRouter() bool { return !n.Host && !n.Switch }

// Routes reports whether the node takes part in routing, so that reference paths
// may cross it: whether it is a router that is not manual.
func (n *Node) Routes() bool { return n.IsRouter() && !n.Manual }

// Link joins two nodes.
type Link struct {
	Ends [2]string `json:"ends"`
	Settings
	// Subnet, if valid, numbers the link.
	Subnet netip.Prefix `json:"subnet,omitzero"`
	// Addresses and MACs choose each end's. Zero leaves the choice to emu.
	Addresses [2]EndAddress `json:"addresses,omitzero"`
	MACs      [2]MAC        `json:"macs,omitzero"`
	// Interfaces chooses each end's ethN. An empty name leaves the choice to emu.
	Interfaces [2]string `json:"interfaces,omitzero"`

	// origin is nil unless the link stands as it was read from a file.
	origin *linkOrigin
}

// Settings are a link's properties as they were given. Zero means not given.
type Settings struct {
	Cost Cost `json:"cost,omitzero"`
	// Delay is nil when it follows from the cost, since zero is a valid delay.
	Delay  *time.Duration `json:"delay,omitempty"`
	Jitter time.Duration  `json:"jitter,omitzero"`
	Loss   Loss           `json:"loss,omitzero"`
	Rate   Rate           `json:"rate,omitzero"`
	// Queue is the number of packets that may wait for the rate limit.
	Queue int `json:"queue,omitzero"`
	MTU   int `json:"mtu,omitzero"`
	// Burst to NoOffload are as in [Shaping].
	Burst     float64 `json:"burst,omitzero"`
	Duplicate Loss    `json:"duplicate,omitzero"`
	Corrupt   Loss    `json:"corrupt,omitzero"`
	Reorder   Loss    `json:"reorder,omitzero"`
	KeepOrder bool    `json:"keep_order,omitzero"`
	Trace     Trace   `json:"trace,omitzero"`
	NoOffload bool    `json:"no_offload,omitzero"`
	// Forward overrides the settings from the first end to the second, and
	// Reverse those the other way.
	Forward Direction `json:"forward,omitzero"`
	Reverse Direction `json:"reverse,omitzero"`
}

// Clone returns a copy that can be changed without affecting t.
func (t *Topology) Clone() *Topology {
	c := *t
	c.Nodes = slices.Clone(t.Nodes)
	for i, n := range c.Nodes {
		c.Nodes[i] = n.clone()
	}
	c.Links = slices.Clone(t.Links)
	for i, l := range c.Links {
		c.Links[i].Settings = l.clone()
	}
	c.Seed = clonePointer(t.Seed)
	return &c
}

func (s Settings) clone() Settings {
	s.Delay = clonePointer(s.Delay)
	s.Forward = s.Forward.clone()
	s.Reverse = s.Reverse.clone()
	return s
}

func (n Node) clone() Node {
	n.Run = slices.Clone(n.Run)
	n.Container = n.Container.clone()
	n.Location = clonePointer(n.Location)
	n.Ready = clonePointer(n.Ready)
	n.Announce = slices.Clone(n.Announce)
	n.Files = maps.Clone(n.Files)
	n.Private = slices.Clone(n.Private)
	n.Env = maps.Clone(n.Env)
	n.Sysctls = maps.Clone(n.Sysctls)
	return n
}

func clonePointer[T any](p *T) *T {
	if p == nil {
		return nil
	}
	return new(*p)
}

// nodes returns the declared nodes or, failing those, the ones that links name.
func (t *Topology) nodes() []Node {
	if len(t.Nodes) > 0 {
		return t.Nodes
	}
	var nodes []Node
	seen := map[string]bool{}
	for _, l := range t.Links {
		for _, name := range l.Ends {
			if !seen[name] {
				seen[name] = true
				nodes = append(nodes, Node{Name: name})
			}
		}
	}
	return nodes
}

func (t *Topology) names() []string {
	names := make([]string, len(t.Nodes))
	for i, n := range t.Nodes {
		names[i] = n.Name
	}
	return names
}
