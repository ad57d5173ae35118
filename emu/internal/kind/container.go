package kind

import "emu/emu/internal/spec"

// container runs an image in a node of any other kind.
func container(site spec.Site, node *spec.Node) {
	node.Container = &spec.Container{Container: *site.Nodes[site.Node].Container, Dir: site.Dir}
}
