package events

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"emu/dvd"
	"emu/emu/internal/counting"
	"emu/emu/internal/network"
	"emu/topo"
)

// describer puts daemons' events in the topology's terms, and says when a run of
// them is a count to infinity.
type describer struct {
	*network.Network
	detector counting.Detector
	// told holds each destination's last count that was announced.
	told map[int]*counting.Count
}

// tell returns what is shown of an event: nothing unless it is wanted, and else the event,
// after a notice if it begins a count to infinity. It must be given every event, in order.
func (d *describer) tell(raw nodeEvent, wanted bool) []Event {
	if raw.kernel != nil && wanted {
		return []Event{d.describeKernel(raw.node, raw.kernel)}
	}
	to, count := d.count(raw)
	if !wanted {
		return nil
	}
	e := d.describe(raw)
	if count == nil {
		return []Event{e}
	}
	e.Text += " (counting)"
	if d.told[to] == count {
		return []Event{e}
	}
	d.told[to] = count
	notice := Event{Time: e.Time, Node: e.Node, Kind: CountToInfinity, Destination: e.Destination}
	for _, node := range count.Loop {
		// The lab may have lost nodes since the loop was seen.
		notice.Loop = append(notice.Loop, d.NodeName(min(node, len(d.Nodes)-1)))
	}
	notice.Text = fmt.Sprintf("count to infinity for %s, round the loop %s", e.Destination, strings.Join(notice.Loop, " → "))
	return []Event{notice, e}
}

// count gives a change of a RIP route to the detector, and returns the count that it is a step of, or nil.
func (d *describer) count(raw nodeEvent) (to int, _ *counting.Count) {
	if raw.Kind != dvd.RouteChanged || d.Routing.Protocol != topo.RIP {
		return 0, nil
	}
	to, isNode := d.Destination(raw.Prefix)
	port, linked := d.Port(raw.node, raw.Interface)
	if !isNode || !linked {
		return 0, nil
	}
	via, known := d.Speaker(port, raw.Neighbour)
	if !known {
		return 0, nil
	}
	d.detector.Pause = 2*d.Routing.Interval + time.Second
	return to, d.detector.Observe(counting.Change{
		Time: time.UnixMicro(raw.Micros), Node: raw.node, Via: via, Destination: to,
		Cost: topo.Cost(raw.Cost), LinkCost: d.Links[port.Link].Cost,
	})
}

func (d *describer) describe(raw nodeEvent) Event {
	e := Event{Time: time.UnixMicro(raw.Micros), Kind: raw.Kind, Interface: raw.Interface, Cost: topo.Cost(raw.Cost), Text: raw.Text}
	if raw.node != wholeLab {
		e.Node = d.NodeName(raw.node)
		e.Neighbour = d.NeighbourAt(raw.node, raw.Interface, raw.Neighbour)
	}
	if raw.Prefix.IsValid() {
		e.Destination = d.PrefixName(raw.Prefix)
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
		e.Text = fmt.Sprintf("route to %s is %v via %s", e.Destination, e.Cost, d.viaText(raw))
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

// viaText names every next hop of a changed route.
func (d *describer) viaText(raw nodeEvent) string {
	if len(raw.Routes) == 0 {
		return d.NeighbourAt(raw.node, raw.Interface, raw.Neighbour)
	}
	names := make([]string, len(raw.Routes))
	for i, r := range raw.Routes {
		names[i] = d.NeighbourAt(raw.node, r.Interface, r.Neighbour)
	}
	return strings.Join(names, ", ")
}

func (d *describer) vectorText(routes []dvd.Route) string {
	entries := make([]string, len(routes))
	for i, r := range routes {
		entries[i] = d.PrefixName(r.Prefix) + " INF"
		if r.Cost != dvd.Infinite {
			entries[i] = fmt.Sprint(d.PrefixName(r.Prefix), " ", topo.Cost(r.Cost))
		}
	}
	slices.Sort(entries)
	return strings.Join(entries, ", ")
}
