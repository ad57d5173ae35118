package emu

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"emu/emu/internal/capture"
	"emu/emu/internal/namespace"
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
	v, nodes, err := l.loadNodes(node)
	if err != nil {
		return 0, 0, err
	}
	interfaces, err := v.capturable(nodes[0], o.Interface)
	if err != nil {
		return 0, 0, err
	}
	var recorder *capture.Recorder
	err = v.enter(nodes[0], func(n *namespace.Namespace) (err error) {
		recorder, err = capture.Open(n, interfaces, w)
		return err
	})
	if err != nil {
		return 0, 0, err
	}
	defer recorder.Close()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	// The socket would keep a removed namespace alive.
	go func() {
		for ; ctx.Err() == nil; pause(ctx, 200*time.Millisecond) {
			if _, err := os.Stat(namespace.Path(v.Plan.Nodes[nodes[0]].Netns)); errors.Is(err, os.ErrNotExist) {
				cancel()
			}
		}
	}()
	if o.Started != nil {
		o.Started()
	}
	counts, err := recorder.Run(ctx, o.Count)
	return counts.Written, counts.Dropped, err
}

func (v *view) capturable(node int, name string) (chosen []capture.Interface, _ error) {
	if name == "lo" || name == "" && len(v.ports[node]) == 0 {
		return []capture.Interface{{Index: namespace.Loopback, Name: "lo", Description: v.name(node)}}, nil
	}
	names := []string{"lo"}
	for _, p := range v.ports[node] {
		if names = append(names, p.Own.Interface); name == "" || name == p.Own.Interface || name == p.Own.AltName {
			chosen = append(chosen, capture.Interface{Index: p.Own.Index, Name: p.Own.Interface, Description: v.name(node) + " to " + v.name(p.Peer.Node)})
		}
	}
	if len(chosen) == 0 {
		return nil, fmt.Errorf("node %s has no interface %q; it has %s", v.name(node), name, strings.Join(names, ", "))
	}
	return chosen, nil
}
