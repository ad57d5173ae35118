package reconcile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"emu/emu/internal/container"
	"emu/emu/internal/namespace"
	"emu/emu/internal/process"
	"emu/emu/internal/spec"
)

func (m *Machine) containers() container.Lab {
	return container.Lab{Engine: container.Engine(m.lab.Engine), Mark: m.lab.Mark}
}

// withImages returns those of nodes that are containers.
func (m *Machine) withImages(nodes []int) []int {
	return slices.DeleteFunc(slices.Clone(nodes), func(node int) bool { return m.lab.Nodes[node].Container == nil })
}

// containerOf fails if the source of a volume cannot be made absolute.
func (m *Machine) containerOf(node int) (container.Node, error) {
	want := &m.lab.Nodes[node]
	n := container.Node{Container: want.Container.Container, Name: want.Name, Netns: namespace.Path(want.Netns), Hosts: m.hostsFile()}
	n.Admin = want.Container.Admin
	n.Volumes = slices.Clone(n.Volumes)
	for i, volume := range n.Volumes {
		source, rest, _ := strings.Cut(volume, ":")
		if filepath.IsAbs(source) {
			continue
		}
		source, err := filepath.Abs(filepath.Join(want.Container.Dir, source))
		if err != nil {
			return n, err
		}
		n.Volumes[i] = source + ":" + rest
	}
	return n, nil
}

// ChooseEngine returns the engine that can run the lab's containers, or what would
// stop them. A lab with none keeps the engine that it has.
func (m *Machine) ChooseEngine() (spec.Engine, error) {
	var images []string
	for _, node := range m.withImages(m.everyNode()) {
		n, err := m.containerOf(node)
		if err != nil {
			return "", err
		}
		for _, volume := range n.Volumes {
			source, _, _ := strings.Cut(volume, ":")
			if _, err := os.Stat(source); err != nil {
				return "", fmt.Errorf("a volume of node %s: %w", n.Name, err)
			}
		}
		if !slices.Contains(images, n.Image) {
			images = append(images, n.Image)
		}
	}
	if images == nil {
		return m.lab.Engine, nil
	}
	return FindEngine(m.lab.Engine, images)
}

var errImageNeedsRoot = errors.New("a node with an image needs root; run the command with sudo")

// FindEngine returns an engine that has the images: the current one, unless that is empty.
func FindEngine(current spec.Engine, images []string) (spec.Engine, error) {
	if process.IsRootless() {
		return "", errImageNeedsRoot
	}
	engine, err := container.Choose(container.Engine(current), images)
	return spec.Engine(engine), err
}

// PullImages fetches those of the images that are missing, into the current engine
// unless that is empty. It calls announce before each.
func PullImages(ctx context.Context, current spec.Engine, images []string, announce func(image string)) error {
	if process.IsRootless() {
		return errImageNeedsRoot
	}
	return container.Pull(ctx, container.Engine(current), images, announce)
}

// prepareContainers removes the containers that the specs lack, and under Docker
// gives the others' nodes their namespaces.
func (j *job) prepareContainers(ctx context.Context) error {
	if j.lab.Engine == "" {
		return nil
	}
	var names []string
	for _, node := range j.withImages(j.Nodes) {
		names = append(names, j.lab.Nodes[node].Name)
	}
	if err := j.containers().RemoveExcept(names); err != nil {
		return err
	}
	if j.containers().Engine != container.Docker {
		return nil
	}
	return j.eachContainer(ctx, j.Nodes, j.adoptAnchor)
}

func (j *job) adoptAnchor(node int, c container.Node, found map[string]container.Found) error {
	executable, err := os.Executable()
	if err != nil {
		return err
	}
	path, err := j.containers().Anchor(c, executable, found)
	if err != nil {
		return err
	}
	// SameFile is false if either path cannot be read.
	anchored, _ := os.Stat(path)
	named, _ := os.Stat(c.Netns)
	if os.SameFile(anchored, named) {
		return nil
	}
	return j.createNode(node, path)
}

func (j *job) syncContainers(ctx context.Context) error {
	return j.eachContainer(ctx, j.Revive, func(node int, c container.Node, found map[string]container.Found) error {
		if j.lab.Nodes[node].Stopped {
			return j.containers().Stop(c.Name, found)
		}
		if err := j.addOwnFiles(node, &c); err != nil {
			return err
		}
		return j.containers().Start(c, found)
	})
}

// addOwnFiles gives a container its node's files and private folders as volumes.
func (m *Machine) addOwnFiles(node int, c *container.Node) error {
	own := m.view(m.lab.Nodes[node].Identity)
	items, err := own.Items()
	for _, item := range items {
		c.Volumes = append(c.Volumes, own.Location(item)+":"+item.Target)
		c.Digests = append(c.Digests, item.Digest)
		if item.Target == "/etc/hosts" {
			c.Hosts = ""
		}
	}
	return err
}

func (j *job) eachContainer(ctx context.Context, among []int, f func(node int, c container.Node, found map[string]container.Found) error) error {
	nodes := j.withImages(among)
	if len(nodes) == 0 {
		return nil
	}
	found, err := j.containers().List()
	if err != nil {
		return err
	}
	return j.each(ctx, "containers", nodes, func(node int) error {
		c, err := j.containerOf(node)
		if err == nil {
			err = f(node, c, found)
		}
		if err != nil {
			return fmt.Errorf("node %s: %w", c.Name, err)
		}
		return nil
	})
}

// ObservedContainer is a node's container as its engine has it.
type ObservedContainer struct {
	Name    string
	Running bool
}

// Containers asks the engine about the container of each node that has one.
func (m *Machine) Containers() (map[int]ObservedContainer, error) {
	nodes := m.withImages(m.everyNode())
	if len(nodes) == 0 {
		return nil, nil
	}
	found, err := m.containers().List()
	if err != nil {
		return nil, err
	}
	observed := map[int]ObservedContainer{}
	for _, node := range nodes {
		name := m.containers().Name(m.lab.Nodes[node].Name)
		observed[node] = ObservedContainer{Name: name, Running: found[name].Running}
	}
	return observed, nil
}

// ContainerLog copies the output of a node's container to w. With follow it goes on
// until ctx ends or the container stops.
func (m *Machine) ContainerLog(ctx context.Context, node int, follow bool, w io.Writer) error {
	return m.containers().Log(ctx, m.lab.Nodes[node].Name, follow, w)
}
