package graphfile

import "emu/topo/internal/source"

// Graph is a network as another tool wrote it. Nodes may repeat, and a link may
// name a node that is not among them.
type Graph struct {
	File *source.File
	// Name, if set, stands in for the file's name when the lab is named. Like that, it
	// loses its extension, so a reader adds one to a name that must stay whole.
	Name  string
	Nodes []Node
	Links []Link
	// Named is set if IDs are names that people chose, and labels only captions.
	Named bool
	// LinksOnly is set if the format has no list of nodes.
	LinksOnly bool
	notes     []note
}

// Node is a node of a [Graph].
type Node struct {
	ID string
	// Switch is set if the node is a bridge, and no router.
	Switch bool
	Attributes
	// Offset is the byte of the file's text that errors point at.
	Offset int
	// decoration is set for a part of a drawing, such as a box around other nodes.
	decoration bool
}

// Link is a link of a [Graph].
type Link struct {
	// Ends are the IDs of two nodes.
	Ends [2]string
	// Directed links in opposite directions are the halves of one link.
	Directed bool
	Attributes
	// Offset is the byte of the file's text that errors point at.
	Offset int
}

// addNode refuses a file as soon as it has too many nodes.
func (g *Graph) addNode(n Node) error {
	g.Nodes = append(g.Nodes, n)
	switch {
	case len(g.Nodes) > source.MaxNodes:
		return g.File.At(n.Offset).Wrap(source.ErrTooManyNodes)
	case n.ID == "":
		return g.File.At(n.Offset).Errorf("the node has no id; give it one")
	}
	return nil
}

// addLink refuses a file as soon as it has too many links.
func (g *Graph) addLink(l Link) error {
	g.Links = append(g.Links, l)
	switch {
	case len(g.Links) > source.MaxLinks:
		return g.File.At(l.Offset).Wrap(source.ErrTooManyLinks)
	case l.Ends[0] == "" || l.Ends[1] == "":
		return g.File.At(l.Offset).Errorf("the link needs a source and a target; give it both")
	}
	return nil
}

// setDirected is for formats that may say only after their links whether these are directed.
func setDirected(links []Link, directed bool) {
	for i := range links {
		links[i].Directed = directed
	}
}
