package graphfile

import (
	"cmp"
	"maps"
	"strconv"
)

// resolveEnds makes links name their nodes by ID, if they do so by another
// attribute or by their places in the list. It takes the way that finds most ends.
func (g *Graph) resolveEnds() {
	ways := []func(int, Node) string{func(_ int, n Node) string { return n.ID }}
	for _, key := range []string{"node_id", "name", "hostname", "label", "mac"} {
		ways = append(ways, func(_ int, n Node) string { return n.First(key) })
	}
	ways = append(ways, func(i int, _ Node) string { return strconv.Itoa(i) })
	var best map[string]string
	most := 0
	for way, nameOf := range ways {
		ids := map[string]string{}
		for i, n := range g.Nodes {
			ids[nameOf(i, n)] = n.ID
		}
		found := g.countEnds(ids)
		// Numbers are places only if all are in range and none is a name.
		if byPlace := way == len(ways)-1; byPlace && (most > 0 || found < 2*len(g.Links)) {
			continue
		}
		if found > most {
			best = ids
			most = found
		}
	}
	for i := range g.Links {
		for side, end := range g.Links[i].Ends {
			g.Links[i].Ends[side] = cmp.Or(best[end], end)
		}
	}
}

func (g *Graph) countEnds(ids map[string]string) (found int) {
	for _, l := range g.Links {
		for _, end := range l.Ends {
			if ids[end] != "" {
				found++
			}
		}
	}
	return found
}

// nodeAt returns the node that one end of a link gives by its place in the list.
func (g *Graph) nodeAt(l Link, side int) (Node, error) {
	i, err := strconv.Atoi(l.Ends[side])
	if err != nil || i < 0 || i >= len(g.Nodes) {
		return Node{}, g.File.At(l.Offset).Errorf("the link's end %.63q is not the place of one of the %d nodes; count them from 0", l.Ends[side], len(g.Nodes))
	}
	return g.Nodes[i], nil
}

// addAdjacent adds links whose first end is a place in the list of nodes. In an
// undirected graph both ends list a link.
func (g *Graph) addAdjacent(links []Link, directed bool) error {
	awaited := map[[2]string][]Attributes{}
	for _, l := range links {
		from, err := g.nodeAt(l, 0)
		if err != nil {
			return err
		}
		l.Ends[0] = from.ID
		l.Directed = directed
		delete(l.Attributes, "id") // the other end, in which the two entries differ
		if first := awaited[l.Ends]; len(first) > 0 {
			awaited[l.Ends] = first[1:]
			if !maps.Equal(first[0], l.Attributes) {
				g.Note("took the first of two entries for a link that differ", l.Ends[1]+" "+l.Ends[0])
			}
			continue
		}
		if !directed {
			back := [2]string{l.Ends[1], l.Ends[0]}
			awaited[back] = append(awaited[back], l.Attributes)
		}
		if err := g.addLink(l); err != nil {
			return err
		}
	}
	return nil
}

// addBatman adds hopglass's graph. Its nodes are interfaces, of which those with
// one node_id belong to one router.
func (g *Graph) addBatman(batman *Graph) error {
	router := func(n Node) string { return cmp.Or(n.First("node_id"), n.ID) }
	known := map[string]bool{}
	for _, n := range g.Nodes {
		known[n.ID] = true
	}
	for _, n := range batman.Nodes {
		n.ID = router(n)
		if known[n.ID] {
			continue
		}
		known[n.ID] = true
		if err := g.addNode(n); err != nil {
			return err
		}
	}
	for _, l := range batman.Links {
		for side := range l.Ends {
			n, err := batman.nodeAt(l, side)
			if err != nil {
				return err
			}
			l.Ends[side] = router(n)
		}
		if err := g.addLink(l); err != nil {
			return err
		}
	}
	return nil
}
