package emu

import (
	"context"
	"fmt"
	"io"
	"strings"

	"emu/emu/internal/capture"
	"emu/emu/internal/network"
	"emu/emu/internal/reconcile"
	"emu/emu/internal/spec"
)

// CaptureOptions adjust [Lab.Capture]. The zero value records all of a node's links.
type CaptureOptions struct {
	// Interface is a name such as "eth0", "to-B" or "lo".
	Interface string
	// Count, unless 0, ends the capture after so many frames.
	Count int
	// Started is called once frames are being recorded.
	Started func()
}

// Capture writes a node's frames to w as pcapng, until ctx ends or the node is
// removed. It returns how many it wrote, and how many came too fast to be read.
func (l *Lab) Capture(ctx context.Context, node string, w io.Writer, o CaptureOptions) (written, dropped int, err error) {
	s, nodes, err := l.loadNodes(node)
	if err != nil {
		return 0, 0, err
	}
	interfaces, err := interfacesNamed(s.Network, nodes[0], o.Interface)
	if err != nil {
		return 0, 0, err
	}
	counts, err := s.Machine.Capture(ctx, nodes[0], w, reconcile.Recording{Interfaces: interfaces, Count: o.Count, Started: o.Started})
	return counts.Written, counts.Dropped, err
}

// interfacesNamed returns a node's interface with a name or, for no name, all its links.
func interfacesNamed(n *network.Network, node int, name string) (chosen []capture.Interface, _ error) {
	if name == "lo" || name == "" && len(n.Ports[node]) == 0 {
		return []capture.Interface{{Index: spec.Loopback, Name: "lo", Description: n.NodeName(node)}}, nil
	}
	names := []string{"lo"}
	for _, p := range n.Ports[node] {
		names = append(names, p.Own.Interface)
		if name == "" || name == p.Own.Interface || name == p.Own.AltName {
			description := n.NodeName(node) + " to " + n.NodeName(p.Peer.Node)
			chosen = append(chosen, capture.Interface{Index: p.Own.Index, Name: p.Own.Interface, Description: description})
		}
	}
	if len(chosen) == 0 {
		return nil, fmt.Errorf("node %s has no interface %q; it has %s", n.NodeName(node), name, strings.Join(names, ", "))
	}
	return chosen, nil
}
