package wire

import (
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"emu/emu/internal/spec"
	"emu/emu/internal/wire/carrier"
	"emu/emu/internal/wire/relay"
	"emu/emu/internal/wire/shape"
	"emu/emu/internal/wire/tunnel"
	"emu/topo"
)

// portMTU is the most that a veth allows. The nodes' ends enforce a link's MTU.
const portMTU = 65535

// PortIndex returns the index in the wire of the port that leads to a plug. The
// two differ, or the kernel would take up to a second to report a lost carrier.
func PortIndex(plugIndex int) int { return plugIndex + 100_000 }

// port is the wire's end of the veth pair that leads to a plug.
type port struct {
	// side is the place of its plug in the cable.
	cable, side int
	name        string
	// near is the plug that it leads to, and far is the cable's other one.
	near, far spec.Plug
	// nearBackend and farBackend shape the frames that those plugs send.
	nearBackend, farBackend spec.Backend
}

func (p port) index() int { return PortIndex(p.near.Index) }

// crosses reports whether the far plug is on another machine. The relay then carries both directions.
func (p port) crosses() bool { return p.near.Machine != p.far.Machine }

// portsOf returns a port for each plug on this machine. Those of a cable are side by side.
func portsOf(w spec.Wire) []port {
	ports := make([]port, 0, 2*len(w.Cables))
	taken := map[string]bool{}
	for _, c := range w.Cables {
		for side, plug := range c.Plugs {
			if plug.Machine != w.Here {
				continue
			}
			name := portName(plug, taken)
			taken[name] = true
			far := c.Plugs[1-side]
			p := port{cable: c.ID, side: side, name: name, near: plug, far: far, nearBackend: spec.Relay, farBackend: spec.Relay}
			if !p.crosses() {
				p.nearBackend, p.farBackend = backendFor(w, plug.Shaping), backendFor(w, far.Shaping)
			}
			ports = append(ports, p)
		}
	}
	return ports
}

// portName is NODE.INTERFACE if that can be an interface's name, and else as
// much of the node's name as fits before "~" and the plug's index.
func portName(plug spec.Plug, taken map[string]bool) string {
	const longest = unix.IFNAMSIZ - 1
	plain := func(name string) string {
		return strings.Map(func(r rune) rune {
			if r <= ' ' || r >= '~' || strings.ContainsRune("/:%", r) {
				return '_'
			}
			return r
		}, name)
	}
	if name := plain(plug.Node + "." + plug.Interface); len(name) <= longest && !taken[name] {
		return name
	}
	node, suffix := plain(plug.Node), "~"+strconv.Itoa(plug.Index)
	return node[:min(len(node), longest-len(suffix))] + suffix
}

// backendFor returns the lab's backend, unless that is netem and s needs more.
// netem follows no trace. It flips bits that no checksum covers, such as those of
// the source's MAC address. Its draws, even if seeded, are shared by all flows.
func backendFor(w spec.Wire, s topo.Shaping) spec.Backend {
	beyondNetem := !s.Trace.IsZero() || s.Corrupt > 0 || w.Seed != nil && spec.IsRandom(s)
	if w.Backend == spec.Netem && beyondNetem {
		return spec.Relay
	}
	return w.Backend
}

// relayed reports whether the relay carries the frames that come in by the port.
func (p port) relayed() bool {
	return p.crosses() || p.nearBackend == spec.Relay && spec.NeedsBackend(p.near.Shaping)
}

// opposite returns the cable's other port, wherever that is, without its name.
func (p port) opposite() port {
	return port{cable: p.cable, side: 1 - p.side, near: p.far, far: p.near, nearBackend: p.farBackend, farBackend: p.nearBackend}
}

// settings returns the port's traffic control. What a plug sends is shaped as
// it leaves the wire, by the far port.
func (p port) settings(farExists bool) shape.Port {
	s := shape.Port{Index: p.index(), Shaping: p.far.Shaping, Cut: p.far.Cut, Backend: p.farBackend, To: PortIndex(p.far.Index)}
	switch sent := p.near.Shaping; {
	case !farExists || p.relayed():
		s.Carry = shape.Discard
	case sent.Rate > 0 || spec.NeedsBackend(sent):
		s.Carry = shape.Clone
	default:
		s.Carry = shape.Move
	}
	return s
}

// lanesOf returns what the relay carries.
func lanesOf(w spec.Wire) *lanes {
	found := &lanes{Peers: map[int]tunnel.Peer{}}
	laneFrom := func(p port, crossing relay.Crossing, machine int) {
		found.All = append(found.All, relay.Lane{
			From: p.index(), To: p.opposite().index(), Shaping: p.near.Shaping, Cut: p.near.Cut, Seed: w.Seed, Crossing: crossing, Machine: machine,
		})
	}
	for _, p := range portsOf(w) {
		switch far := p.far.Machine; {
		case p.crosses():
			laneFrom(p, relay.Outward, far)
			laneFrom(p.opposite(), relay.Inward, far)
			peer := found.Peers[far]
			peer.Address = w.Machines[far].Tunnel
			peer.OwnPorts = append(peer.OwnPorts, p.index())
			peer.FarPorts = append(peer.FarPorts, p.opposite().index())
			found.Peers[far] = peer
		case p.relayed():
			laneFrom(p, 0, 0)
		}
	}
	return found
}

func carriersOf(w spec.Wire) (cables []carrier.Cable) {
	for _, p := range portsOf(w) {
		if p.side == 0 || p.crosses() {
			cables = append(cables, carrier.Cable{Ends: [2]int{p.near.Index, p.far.Index}, Ports: [2]int{p.index(), p.opposite().index()}, Crosses: p.crosses()})
		}
	}
	return cables
}
