package picture

import (
	"math"
	"slices"

	"emu/emu"
)

// WithStatus returns a copy of the scene that shows a lab's faults, and the links that spanning tree blocks.
func (s *Scene) WithStatus(status *emu.Status) *Scene {
	marked := *s
	marked.Nodes = slices.Clone(s.Nodes)
	marked.Links = slices.Clone(s.Links)
	for i, n := range status.Nodes {
		if n.State != emu.NodeRunning {
			marked.Nodes[i].Fault = string(n.State)
		}
	}
	for i, l := range status.Links {
		marked.markFault(&marked.Links[i], l)
		marked.Links[i].Blocked = l.Ends[0].Port == "blocking" || l.Ends[1].Port == "blocking"
	}
	return &marked
}

func (s *Scene) markFault(drawn *Link, l emu.LinkStatus) {
	if l.Up {
		return
	}
	drawn.Fault = string(l.State)
	at := s.ends(drawn)
	for side, end := range l.Ends {
		if far := l.Ends[1-side]; end.Cut && !far.Cut {
			drawn.Fault = "cut " + end.Node + " → " + far.Node
			drawn.briefFault = "cut " + arrowAlong(at[1-side].minus(at[side]))
		}
	}
}

// arrowAlong returns the arrow that points most nearly along a vector.
func arrowAlong(v Point) string {
	eighths := int(math.Round(math.Atan2(v.Y, v.X) / (math.Pi / 4)))
	return []string{"→", "↘", "↓", "↙", "←", "↖", "↑", "↗"}[(eighths+8)%8]
}
