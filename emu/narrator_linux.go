package emu

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"emu/dvd"
	"emu/emu/internal/counting"
	"emu/topo"
)

// narrator puts daemons' events in the topology's terms, and says when a run of
// them is a count to infinity.
type narrator struct {
	directory
	detector counting.Detector
	// told holds each destination's last count that was announced.
	told map[int]*counting.Count
}

// tell must be given every event in order. It returns nothing unless wanted.
func (n *narrator) tell(raw nodeEvent, wanted bool) []Event {
	to, count := n.count(raw)
	if !wanted {
		return nil
	}
	e := n.describe(raw)
	if count == nil {
		return []Event{e}
	}
	e.Text += " (counting)"
	if n.told[to] == count {
		return []Event{e}
	}
	if n.told == nil {
		n.told = map[int]*counting.Count{}
	}
	n.told[to] = count
	notice := Event{Time: e.Time, Node: e.Node, Kind: CountToInfinity, Destination: e.Destination}
	for _, node := range count.Loop {
		notice.Loop = append(notice.Loop, n.name(min(node, len(n.Plan.Nodes)-1)))
	}
	notice.Text = fmt.Sprintf("count to infinity for %s, round the loop %s", e.Destination, strings.Join(notice.Loop, " → "))
	return []Event{notice, e}
}

func (n *narrator) count(raw nodeEvent) (to int, _ *counting.Count) {
	if raw.Kind != dvd.RouteChanged || n.Plan.Routing.Protocol != topo.RIP {
		return 0, nil
	}
	to, isNode := n.destination(raw.Prefix)
	port, linked := n.port(raw.node, raw.Interface)
	if !isNode || !linked {
		return 0, nil
	}
	n.detector.Pause = 2*n.Plan.Routing.Interval + time.Second
	return to, n.detector.Observe(counting.Change{
		Time: time.UnixMicro(raw.Micros), Node: raw.node, Via: port.Peer.Node, Destination: to,
		Cost: topo.Cost(raw.Cost), LinkCost: n.Plan.Links[port.Link].Cost,
	})
}

func (d directory) describe(raw nodeEvent) Event {
	e := Event{Time: time.UnixMicro(raw.Micros), Kind: raw.Kind, Interface: raw.Interface, Cost: topo.Cost(raw.Cost), Text: raw.Text}
	if raw.node != theLab {
		e.Node, e.Neighbour = d.name(raw.node), d.neighbour(raw.node, raw.Interface)
	}
	if raw.Prefix.IsValid() {
		e.Destination = d.prefixName(raw.Prefix)
	}
	switch raw.Kind {
	case dvd.LinkUp:
		e.Text = fmt.Sprintf("link to %s (%s) is up", e.Neighbour, e.Interface)
	case dvd.LinkDown:
		e.Text = fmt.Sprintf("link to %s (%s) is down", e.Neighbour, e.Interface)
	case dvd.NeighbourUp:
		e.Text = fmt.Sprintf("neighbour %s found", e.Neighbour)
	case dvd.NeighbourDown:
		e.Text = fmt.Sprintf("neighbour %s dropped", e.Neighbour)
	case dvd.RouteChanged:
		e.Text = fmt.Sprintf("route to %s is %v via %s", e.Destination, e.Cost, e.Neighbour)
	case dvd.Unreachable:
		e.Text = e.Destination + " is unreachable"
	case dvd.VectorReceived:
		e.Text = fmt.Sprintf("vector received from %s: %s", e.Neighbour, d.vectorText(raw.Routes))
	case dvd.Recomputed:
		e.Text = "table recomputed: " + raw.Text
	case dvd.UpdateSent:
		e.Text = fmt.Sprintf("update sent to %s: %s", e.Neighbour, d.vectorText(raw.Routes))
	case dvd.Discarded:
		e.Text = "older events were discarded"
	}
	return e
}

func (d directory) vectorText(routes []dvd.Route) string {
	entries := make([]string, len(routes))
	for i, r := range routes {
		entries[i] = d.prefixName(r.Prefix) + " INF"
		if r.Cost != dvd.Infinite {
			entries[i] = fmt.Sprint(d.prefixName(r.Prefix), " ", topo.Cost(r.Cost))
		}
	}
	slices.Sort(entries)
	return strings.Join(entries, ", ")
}
