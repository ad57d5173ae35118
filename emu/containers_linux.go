package emu

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"emu/emu/internal/container"
	"emu/emu/internal/namespace"
	"emu/emu/internal/process"
	"emu/emu/internal/wiring"
)

func (v *view) containers() container.Lab { return container.Lab{Engine: v.Engine, Mark: v.Mark} }

// withImages returns those of nodes that are containers.
func (v *view) withImages(nodes []int) []int {
	return slices.DeleteFunc(slices.Clone(nodes), func(node int) bool { return v.Plan.Nodes[node].Container == nil })
}

func (v *view) containerOf(node int) container.Node {
	spec := v.Plan.Nodes[node]
	n := container.Node{Container: *spec.Container, Name: spec.Name, Netns: namespace.Path(spec.Netns), Hosts: wiring.HostsFile(v.Plan.Name)}
	n.Volumes = slices.Clone(n.Volumes)
	for i, volume := range n.Volumes {
		if source, rest, _ := strings.Cut(volume, ":"); !filepath.IsAbs(source) {
			source, _ = filepath.Abs(filepath.Join(v.Topology.Dir, source)) // checked by chooseEngine
			n.Volumes[i] = source + ":" + rest
		}
	}
	return n
}

// chooseEngine also finds what would stop the containers.
func (v *view) chooseEngine() (err error) {
	var images []string
	for _, node := range v.withImages(v.everyNode()) {
		n := v.containerOf(node)
		for _, volume := range n.Volumes {
			source, _, _ := strings.Cut(volume, ":")
			if _, err := os.Stat(source); err != nil {
				return fmt.Errorf("a volume of node %s: %w", n.Name, err)
			}
		}
		if !slices.Contains(images, n.Image) {
			images = append(images, n.Image)
		}
	}
	if images != nil {
		v.Engine, err = chooseEngine(v.Engine, images)
	}
	return err
}

func chooseEngine(current container.Engine, images []string) (container.Engine, error) {
	if process.IsRootless() {
		return "", errors.New("a node with an image needs root; run the command with sudo")
	}
	return container.Choose(current, images)
}

// prepareContainers removes the containers that the plan lacks, and under Docker
// gives the others' nodes their namespaces.
func (v *view) prepareContainers(ctx context.Context, j job) error {
	if v.Engine == "" {
		return nil
	}
	var names []string
	for _, node := range v.withImages(j.nodes) {
		names = append(names, v.name(node))
	}
	if err := v.containers().RemoveExcept(names); err != nil || v.Engine != container.Docker {
		return err
	}
	return v.eachContainer(ctx, j, func(node int, found map[string]container.Found) error {
		executable, err := os.Executable()
		if err != nil {
			return err
		}
		path, err := v.containers().Anchor(v.containerOf(node), executable, found)
		if err != nil {
			return err
		}
		wanted, _ := os.Stat(path)
		if named, _ := os.Stat(namespace.Path(v.Plan.Nodes[node].Netns)); os.SameFile(wanted, named) {
			return nil
		}
		return v.createNode(node, path)
	})
}

func (v *view) eachContainer(ctx context.Context, j job, f func(node int, found map[string]container.Found) error) error {
	nodes := v.withImages(j.nodes)
	if len(nodes) == 0 {
		return nil
	}
	found, err := v.containers().List()
	if err != nil {
		return err
	}
	return j.each(ctx, "containers", nodes, func(node int) error {
		if err := f(node, found); err != nil {
			return fmt.Errorf("node %s: %w", v.name(node), err)
		}
		return nil
	})
}

func (v *view) syncContainers(ctx context.Context, j job) error {
	if !j.whole {
		j.nodes = j.revive
	}
	return v.eachContainer(ctx, j, func(node int, found map[string]container.Found) error {
		if v.IsStopped(node) {
			return v.containers().Stop(v.name(node), found)
		}
		return v.containers().Start(v.containerOf(node), found)
	})
}

// describeContainers says of each whether it runs.
func (v *view) describeContainers(nodes []NodeStatus) error {
	return v.eachContainer(context.Background(), job{nodes: v.everyNode()}, func(node int, found map[string]container.Found) error {
		name := v.containers().Name(v.name(node))
		nodes[node].Container = &ContainerStatus{string(v.Engine), name, found[name].Running}
		return nil
	})
}
