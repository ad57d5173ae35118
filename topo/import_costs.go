package topo

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"emu/topo/internal/spf"
	"emu/topo/internal/unit"
)

// mostGuessedDelay caps the delay that follows from another tool's cost, which
// may be a way of saying "hardly ever use this link".
const mostGuessedDelay = 100 * time.Millisecond

// fitCosts gives each link a cost, and rounds all so that any path fits Babel's metric.
func (im *importer) fitCosts() []Link {
	im.guessDistances()
	im.scaleCosts()
	step := im.finestStep()
	links := make([]Link, len(im.links))
	for i, d := range im.links {
		d.Cost = d.roundedCost(step)
		if math.Abs(float64(d.Cost)-d.exactCost()) > 1e-6 {
			im.graph.Note(fmt.Sprintf("rounded costs to steps of %v", step), "")
		}
		// A cost that comes from a distance gives the right delay too. The file's
		// own cost does not, nor does one that is rounded in steps of over 0.1.
		costHidesDistance := d.cost > 0 || step > unit.CostOne/10
		switch {
		case d.Delay != nil:
		case d.distance > 0 && costHidesDistance:
			d.Delay = new(time.Duration(math.Round(d.distance*1000)) * time.Microsecond)
		case d.distance == 0 && delayOf(d.Cost, defaultCostUnit) > mostGuessedDelay:
			d.Delay = new(mostGuessedDelay)
			im.graph.Note("capped at "+unit.FormatDuration(mostGuessedDelay)+" the delay that follows from a cost", d.name())
		}
		links[i] = d.Link
	}
	return links
}

// exactCost is the link's cost in hundredths before rounding: the file's own,
// or else its delay in milliseconds, or else 1.
func (d *draftLink) exactCost() float64 {
	cost := cmp.Or(d.cost, d.distance, 1)
	if d.cost == 0 && d.Delay != nil && *d.Delay > 0 {
		cost = d.Delay.Seconds() * 1000
	}
	return cost * float64(unit.CostOne)
}

// roundedCost is the nearest positive multiple of step.
func (d *draftLink) roundedCost(step Cost) Cost {
	return step * max(1, Cost(math.Round(d.exactCost()/float64(step))))
}

// finestStep returns the first of 0.01, 0.02, 0.05, 0.1 and so on in which
// Babel's metric can count any path, once the costs are rounded to it.
func (im *importer) finestStep() Cost {
	arcs := make([]spf.Arc, len(im.links))
	for power := Cost(1); ; power *= 10 {
		for _, step := range []Cost{power, 2 * power, 5 * power} {
			for i, d := range im.links {
				arcs[i] = spf.Arc{From: d.nodes[0], To: d.nodes[1], Link: i, Cost: d.roundedCost(step)}
			}
			if spf.Bound(spf.Components(len(im.nodes), arcs)) <= maxBabelMetric*step {
				return step
			}
		}
	}
}

// guessDistances gives links with an end that has no place the median of the others.
func (im *importer) guessDistances() {
	var known []float64
	for _, d := range im.links {
		if d.distance > 0 {
			known = append(known, d.distance)
		}
	}
	slices.Sort(known)
	if len(known) > 0 {
		im.graph.Note(fmt.Sprintf("took delays from distances, at %d km a millisecond and at least %vms", fibreSpeed, leastDelay), "")
	}
	for i := range im.links {
		d := &im.links[i]
		if d.cost > 0 || d.distance > 0 || d.Delay != nil {
			continue
		}
		if len(known) == 0 {
			im.graph.Note("gave a cost of 1 to links with no cost or length", d.name())
			continue
		}
		d.distance = known[len(known)/2]
		im.graph.Note(fmt.Sprintf("gave links of unknown length the median delay, %.2fms", d.distance), d.name())
	}
}

// scaleCosts moves the file's own costs by a power of ten, if they are too
// large or too fine.
func (im *importer) scaleCosts() {
	const finest, largest = 0.01, 1e6
	const maxPower = 300 // within the range of a float64
	least, most := math.Inf(1), 0.0
	for _, d := range im.links {
		if d.cost > 0 {
			least = min(least, d.cost)
			most = max(most, d.cost)
		}
	}
	if most == 0 || least >= finest && most <= largest {
		return
	}
	// The least cost is brought to between 1 and 10, as far as the most allows.
	wanted := math.Ceil(-math.Log10(least))
	allowed := math.Floor(math.Log10(largest) - math.Log10(most))
	power := int(max(-maxPower, min(wanted, allowed, maxPower)))
	for i := range im.links {
		im.links[i].cost = min(im.links[i].cost*math.Pow10(power), largest)
	}
	im.graph.Note(fmt.Sprintf("multiplied costs by 1e%d", power), "")
}
