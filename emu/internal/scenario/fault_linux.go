package scenario

import (
	"context"
	"fmt"

	"emu/topo"
)

func inject(ctx context.Context, lab Faults, f topo.Fault) error {
	onNode, onLink := len(f.Nodes) == 1, len(f.Nodes) == 2
	switch {
	case onNode && f.Action == topo.NodeStop:
		return lab.NodeStop(ctx, f.Nodes[0])
	case onNode && f.Action == topo.NodeStart:
		return lab.NodeStart(ctx, f.Nodes[0])
	case onLink && f.Action == topo.LinkDown:
		return lab.LinkDown(ctx, f.Nodes[0], f.Nodes[1])
	case onLink && f.Action == topo.LinkUp:
		return lab.LinkUp(ctx, f.Nodes[0], f.Nodes[1])
	case onLink && f.Action == topo.LinkCut:
		return lab.LinkCut(ctx, f.Nodes[0], f.Nodes[1])
	case onLink && f.Action == topo.LinkSet:
		return lab.LinkSet(ctx, f.Nodes[0], f.Nodes[1], f.Settings)
	}
	return fmt.Errorf("%q is no action on %v", f.Action, f.Nodes)
}
