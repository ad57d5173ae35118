// Package container runs nodes' containers through podman's or Docker's command
// line. It touches only containers whose names hold the lab's random mark.
package container

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"maps"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"time"

	"emu/topo"
)

// Engine is the name of an engine's command.
type Engine string

// The engines. Podman joins a namespace by its path; Docker cannot, so a node
// takes the namespace of an anchor container instead.
const (
	Podman Engine = "podman"
	Docker Engine = "docker"
)

// AnchorPath is where an anchor has this program, which only waits when run under that name.
const AnchorPath = "/emu-anchor"

const (
	engineVariable = "EMU_ENGINE"
	markLabel      = "emu.mark"
	patience       = 2 * time.Minute
)

// run is not cancelled: an engine that is killed may leave half a container.
func (e Engine) run(args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	var complaint bytes.Buffer
	cmd := exec.CommandContext(ctx, string(e), args...)
	cmd.Stderr, cmd.SysProcAttr, cmd.WaitDelay = &complaint, &syscall.SysProcAttr{Setpgid: true}, time.Second
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s %s: %w: %s", e, args[0], err, bytes.TrimSpace(complaint.Bytes()))
	}
	return strings.TrimSpace(string(out)), nil
}

// Choose returns the first engine that works and has all the images. It never
// pulls one. A lab that has an engine already passes that.
func Choose(current Engine, images []string) (Engine, error) {
	candidates := []Engine{Podman, Docker}
	if wanted := cmp.Or(current, Engine(os.Getenv(engineVariable))); slices.Contains(candidates, wanted) {
		candidates = []Engine{wanted}
	} else if wanted != "" {
		return "", fmt.Errorf("%s is %q; use podman or docker", engineVariable, wanted)
	}
	var problems []error
	for _, e := range candidates {
		if _, err := exec.LookPath(string(e)); err != nil {
			continue
		}
		_, err := e.run("ps", "--quiet", "--filter", "label="+markLabel)
		for i := 0; i < len(images) && err == nil; i++ {
			if _, missing := e.run("image", "inspect", images[i]); missing != nil {
				err = fmt.Errorf("%s has no image %s; fetch it with `sudo %[1]s pull %[2]s`", e, images[i])
			}
		}
		if problems = append(problems, err); err == nil {
			return e, nil
		}
	}
	if problems == nil {
		return "", fmt.Errorf("a node with an image needs a container engine, and there is none; install %s", candidates[0])
	}
	return "", errors.Join(problems...)
}

// Lab is one lab's containers.
type Lab struct {
	Engine Engine
	Mark   string
}

// Name is that of a node's container.
func (l Lab) Name(node string) string { return "emu-" + l.Mark + "-" + node }

// anchorName cannot be a node's, since no node's name starts with a dot.
func (l Lab) anchorName(node string) string { return l.Name("." + node) }

// Found is a container as the engine has it.
type Found struct {
	Running bool
	// recipe sums up how it was made.
	recipe string
}

// List returns the lab's containers by name.
func (l Lab) List() (map[string]Found, error) {
	found := map[string]Found{}
	ids, err := l.Engine.run("ps", "--all", "--quiet", "--filter", "label="+markLabel+"="+l.Mark)
	if err != nil || ids == "" {
		return found, err
	}
	lines, err := l.Engine.run(append([]string{"container", "inspect", "--format", `{{.Name}} {{.State.Running}} {{index .Config.Labels "emu.recipe"}}`}, strings.Fields(ids)...)...)
	for line := range strings.Lines(lines) {
		if words := strings.Fields(line); len(words) == 3 {
			found[strings.TrimPrefix(words[0], "/")] = Found{words[1] == "true", words[2]}
		}
	}
	return found, err
}

// RemoveExcept removes all containers but those of some nodes.
func (l Lab) RemoveExcept(nodes []string) error {
	found, err := l.List()
	for _, node := range nodes {
		delete(found, l.Name(node))
		delete(found, l.anchorName(node))
	}
	if err != nil || len(found) == 0 {
		return err
	}
	return l.remove(slices.Collect(maps.Keys(found))...)
}

func (l Lab) remove(names ...string) error {
	args := []string{"rm", "--force", "--volumes"}
	if l.Engine == Podman {
		args = append(args, "--time", "0")
	}
	_, err := l.Engine.run(append(args, names...)...)
	return err
}

// Node is what a container is made from.
type Node struct {
	topo.Container
	Name string
	// Netns and Hosts are the paths of its namespace and its /etc/hosts.
	Netns, Hosts string
}

// Anchor starts a node's anchor if it is not running, and returns the path of its namespace.
func (l Lab) Anchor(n Node, executable string, found map[string]Found) (string, error) {
	name := l.anchorName(n.Name)
	if !found[name].Running { // a new image is no reason to rebuild the node
		err := l.ensure(name, found, "", "--network", "none", "--hostname", n.Name, "--no-healthcheck",
			"--volume", executable+":"+AnchorPath+":ro", "--entrypoint", AnchorPath, n.Image)
		if err != nil {
			return "", err
		}
	}
	pid, err := l.Engine.run("container", "inspect", "--format", "{{.State.Pid}}", name)
	return "/proc/" + pid + "/ns/net", err
}

// Start makes a node's container run, afresh if its settings or its namespace have changed.
func (l Lab) Start(n Node, found map[string]Found) error {
	args := []string{"--network", "container:" + l.anchorName(n.Name)}
	if l.Engine == Podman {
		args = []string{"--network", "ns:" + n.Netns, "--hostname", n.Name, "--no-hosts", "--http-proxy=false"}
	}
	args = append(args, "--cap-add", "NET_ADMIN", "--cap-add", "NET_RAW", "--volume", n.Hosts+":/etc/hosts:ro")
	for _, key := range slices.Sorted(maps.Keys(n.Env)) {
		args = append(args, "--env", key+"="+n.Env[key])
	}
	for _, volume := range n.Volumes {
		args = append(args, "--volume", volume)
	}
	namespace, err := os.Stat(n.Netns)
	if err != nil {
		return err
	}
	return l.ensure(l.Name(n.Name), found, fmt.Sprint(namespace.Sys().(*syscall.Stat_t).Ino), slices.Concat(args, []string{n.Image}, n.Command)...)
}

func (l Lab) ensure(name string, found map[string]Found, salt string, args ...string) (err error) {
	h := fnv.New64a()
	fmt.Fprintf(h, "%q %q", salt, args)
	recipe := fmt.Sprintf("%x", h.Sum64())
	old, exists := found[name]
	if exists && old.recipe != recipe {
		old, exists, err = Found{}, false, l.remove(name)
	}
	if err == nil && !exists {
		_, err = l.Engine.run(append([]string{"create", "--pull", "never", "--name", name, "--label", markLabel + "=" + l.Mark, "--label", "emu.recipe=" + recipe}, args...)...)
	}
	if err == nil && !old.Running {
		_, err = l.Engine.run("start", name)
	}
	return err
}

// Stop cuts a node's container off at once, and keeps its files.
func (l Lab) Stop(node string, found map[string]Found) (err error) {
	if found[l.Name(node)].Running {
		_, err = l.Engine.run("stop", "-t", "0", l.Name(node))
	}
	return err
}

// Log copies a container's output to w. With follow it goes on until ctx ends or the container stops.
func (l Lab) Log(ctx context.Context, node string, follow bool, w io.Writer) error {
	cmd := exec.CommandContext(ctx, string(l.Engine), "logs", fmt.Sprint("--follow=", follow), l.Name(node))
	cmd.Stdout, cmd.Stderr = w, w
	if err := cmd.Run(); err != nil && ctx.Err() == nil {
		return fmt.Errorf("%s logs: %w", l.Engine, err)
	}
	return nil
}
