package topo

import "emu/topo/internal/spf"

// stopLoops turns spanning tree on in every LAN whose switches form a loop.
func (im *importer) stopLoops() {
	lans := spf.NewSets(len(im.nodes))
	var closing []int
	for _, l := range im.links {
		a, b := l.nodes[0], l.nodes[1]
		if !im.nodes[a].Switch || !im.nodes[b].Switch {
			continue
		}
		if lans.Root(a) == lans.Root(b) {
			closing = append(closing, a)
		}
		lans.Join(a, b)
	}
	looped := map[int]bool{}
	for _, node := range closing {
		looped[lans.Root(node)] = true
	}
	for i := range im.nodes {
		if looped[lans.Root(i)] {
			im.nodes[i].STP = true
			im.graph.Note("turned spanning tree on where switches form a loop", im.nodes[i].Name)
		}
	}
}
