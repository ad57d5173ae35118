package topo

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"
)

const (
	// fibreSpeed is that of light in glass, in kilometres a millisecond.
	fibreSpeed = 200
	// leastDelay, in milliseconds, is for two ends in one place.
	leastDelay = 0.1
	// mostGuessedDelay caps the delay that follows from another tool's cost,
	// which may be a way of saying "hardly ever use this link".
	mostGuessedDelay = 100 * time.Millisecond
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

func (f *foreign) convertLink(l foreignLink, nodes []Node, ends [2]int) (d draftLink, err error) {
	a, b := &nodes[ends[0]], &nodes[ends[1]]
	d = draftLink{Link: Link{Ends: [2]string{a.Name, b.Name}}, nodes: ends}
	if text := l.first("cost", "metric", "weight"); text != "" {
		if d.cost, err = number("cost", text); err != nil {
			return d, err
		} else if d.cost <= 0 {
			d.cost = 0
			f.note("ignored costs that are not positive", d.name())
		}
	}
	if text := l.first("dist"); text != "" {
		kilometres, err := number("dist", text)
		if err != nil {
			return d, err
		}
		d.distance = min(max(kilometres/fibreSpeed, leastDelay), maxDelay.Seconds()*1000)
	} else if a.Location != nil && b.Location != nil {
		d.distance = max(a.Location.kilometresTo(*b.Location)/fibreSpeed, leastDelay)
	}
	rate := l.first("rate", "bandwidth", "speed", "capacity")
	if raw, err := number("", l.first("linkspeedraw")); err == nil {
		rate = fmt.Sprintf("%.0fbit", raw)
	}
	for _, s := range [][2]string{{"rate", rate}, {"delay", l.first("delay", "latency")}, {"loss", l.first("loss")}, {"mtu", l.first("mtu")}} {
		if changed := d.Settings; s[1] == "" {
			continue
		} else if changed.set(s[0], word{text: s[1]}.brief()) == nil {
			d.Settings = changed
		} else {
			f.note("ignored any "+s[0]+" that is out of range or has no clear unit", s[1])
		}
	}
	return d, nil
}

// fitCosts gives each link a cost, and rounds all so that any path fits Babel's metric.
func (f *foreign) fitCosts(drafts []draftLink, nodes int) []Link {
	f.guessDistances(drafts)
	f.scaleCosts(drafts)
	wanted, plan := make([]float64, len(drafts)), Plan{Nodes: make([]PlanNode, nodes), Links: make([]PlanLink, len(drafts))}
	for i, d := range drafts {
		if wanted[i] = cmp.Or(d.cost, d.distance, 1); d.cost == 0 && d.Delay != nil && *d.Delay > 0 {
			wanted[i] = d.Delay.Seconds() * 1000
		}
		plan.Links[i].Ends = [2]End{{Node: d.nodes[0]}, {Node: d.nodes[1]}}
	}
	var step Cost
	for try, fits := 0, false; !fits; try++ {
		step = [...]Cost{1, 2, 5}[try%3] * Cost(math.Pow10(try/3))
		for i := range plan.Links {
			plan.Links[i].Cost = step * max(1, Cost(math.Round(wanted[i]*float64(costOne)/float64(step))))
		}
		fits = !slices.ContainsFunc(plan.components(), func(c component) bool { return c.bound > maxMetric*step })
	}
	links := make([]Link, len(drafts))
	for i, d := range drafts {
		d.Cost = plan.Links[i].Cost
		if math.Abs(float64(d.Cost)-wanted[i]*float64(costOne)) > 1e-6 {
			f.note(fmt.Sprintf("rounded costs to steps of %v", step), "")
		}
		switch {
		case d.Delay != nil:
		case d.distance > 0 && (d.cost > 0 || step > 10):
			d.Delay = new(time.Duration(math.Round(d.distance*1000)) * time.Microsecond)
		case d.distance == 0 && time.Duration(d.Cost)*defaultCostUnit/time.Duration(costOne) > mostGuessedDelay:
			d.Delay = new(mostGuessedDelay)
			f.note("capped at "+formatDuration(mostGuessedDelay)+" the delay that follows from a cost", d.name())
		}
		links[i] = d.Link
	}
	return links
}

// guessDistances gives links with an end that has no place the median of the others.
func (f *foreign) guessDistances(drafts []draftLink) {
	var known []float64
	for _, d := range drafts {
		if d.distance > 0 {
			known = append(known, d.distance)
		}
	}
	if slices.Sort(known); len(known) > 0 {
		f.note(fmt.Sprintf("took delays from distances, at %d km a millisecond and at least %vms", fibreSpeed, leastDelay), "")
	}
	for i := range drafts {
		switch d := &drafts[i]; {
		case d.cost > 0 || d.distance > 0 || d.Delay != nil:
		case len(known) > 0:
			d.distance = known[len(known)/2]
			f.note(fmt.Sprintf("gave links of unknown length the median delay, %.2fms", d.distance), d.name())
		default:
			f.note("gave a cost of 1 to links with no cost or length", d.name())
		}
	}
}

// scaleCosts moves the file's own costs by a power of ten, if they are too
// large or too fine.
func (f *foreign) scaleCosts(drafts []draftLink) {
	const finest, largest = 0.01, 1e6
	least, most := math.Inf(1), 0.0
	for _, d := range drafts {
		if d.cost > 0 {
			least, most = min(least, d.cost), max(most, d.cost)
		}
	}
	if most == 0 || least >= finest && most <= largest {
		return
	}
	power := int(max(-300, min(math.Ceil(-math.Log10(least)), math.Floor(math.Log10(largest)-math.Log10(most)), 300)))
	for i := range drafts {
		drafts[i].cost = min(drafts[i].cost*math.Pow10(power), largest)
	}
	f.note(fmt.Sprintf("multiplied costs by 1e%d", power), "")
}
