package topo

import (
	"fmt"

	"emu/topo/internal/graphfile"
	"emu/topo/internal/source"
	"emu/topo/internal/unit"
)

const (
	// fibreSpeed is that of light in glass, in kilometres a millisecond.
	fibreSpeed = 200
	// leastDelay, in milliseconds, is for two ends in one place.
	leastDelay = 0.1
)

// draftLink is an imported link whose cost has yet to be fitted to the others.
type draftLink struct {
	Link
	nodes [2]int
	// cost is the file's own, and distance the delay in milliseconds that its
	// length gives. Either is 0 if unknown.
	cost, distance float64
}

func (d *draftLink) name() string { return d.Ends[0] + " " + d.Ends[1] }

func (im *importer) addLink(l graphfile.Link) error {
	for _, id := range l.Ends {
		if _, declared := im.index[id]; declared {
			continue
		}
		im.graph.Note("added nodes that only links name", id)
		if err := im.addNode(graphfile.Node{ID: id}); err != nil {
			return err
		}
	}
	a, b := im.index[l.Ends[0]], im.index[l.Ends[1]]
	if a == b {
		im.graph.Note("ignored links from a node to itself", im.nodes[a].Name)
		return nil
	}
	d, err := im.draft(l, a, b)
	if err != nil {
		return err
	}
	if l.Directed {
		im.addDirected(d)
	} else {
		im.links = append(im.links, d)
	}
	return nil
}

// addDirected joins d to a link that runs the other way, or else adds it.
func (im *importer) addDirected(d draftLink) {
	back := [2]int{d.nodes[1], d.nodes[0]}
	waiting := im.unpaired[back]
	if len(waiting) == 0 {
		im.unpaired[d.nodes] = append(im.unpaired[d.nodes], len(im.links))
		im.links = append(im.links, d)
		return
	}
	opposite := &im.links[waiting[0]]
	opposite.cost = max(opposite.cost, d.cost)
	im.unpaired[back] = waiting[1:]
	im.graph.Note("joined opposite links into one, at the higher cost", d.name())
}

// draft reads the attributes of a link between the nodes a and b.
func (im *importer) draft(l graphfile.Link, a, b int) (draftLink, error) {
	from, to := &im.nodes[a], &im.nodes[b]
	d := draftLink{Link: Link{Ends: [2]string{from.Name, to.Name}}, nodes: [2]int{a, b}}
	if text := l.First("cost", "metric", "weight"); text != "" {
		cost, err := unit.ReadNumber("cost", text)
		if err != nil {
			return d, err
		}
		if cost > 0 {
			d.cost = cost
		} else {
			im.graph.Note("ignored costs that are not positive", d.name())
		}
	}
	if text := l.First("dist"); text != "" {
		kilometres, err := unit.ReadNumber("dist", text)
		if err != nil {
			return d, err
		}
		d.distance = min(max(kilometres/fibreSpeed, leastDelay), unit.MaxDelay.Seconds()*1000)
	} else if from.Location != nil && to.Location != nil {
		d.distance = max(from.Location.kilometresTo(*to.Location)/fibreSpeed, leastDelay)
	}
	rate := l.First("rate", "bandwidth", "speed", "capacity")
	if bits, err := unit.ReadNumber("", l.First("linkspeedraw")); err == nil {
		rate = fmt.Sprintf("%.0fbit", bits)
	}
	im.trySetting(&d.Settings, "rate", rate)
	im.trySetting(&d.Settings, "delay", l.First("delay", "latency"))
	im.trySetting(&d.Settings, "loss", l.First("loss"))
	im.trySetting(&d.Settings, "mtu", l.First("mtu"))
	return d, nil
}

// trySetting takes a setting if our own format would, and otherwise notes it.
func (im *importer) trySetting(s *Settings, key, text string) {
	if text == "" {
		return
	}
	changed := *s
	if err := changed.set(key, source.Brief(text)); err != nil {
		im.graph.Note("ignored any "+key+" that is out of range or has no clear unit", text)
		return
	}
	*s = changed
}
