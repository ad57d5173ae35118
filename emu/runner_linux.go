package emu

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"

	"golang.org/x/sys/unix"

	"emu/dvd"
	"emu/emu/internal/namespace"
	"emu/emu/internal/process"
	"emu/emu/internal/wiring"
	"emu/topo"
)

// A runner is the process that runs a node's `run` commands and keeps their output.

func (v *view) runnerSlot(node int) process.Slot { return 1<<16 + v.slot(node) }

func (v *view) runnerOwner(node int) process.Owner {
	return process.Owner{Mark: v.Mark, Role: process.Runner, Node: v.name(node)}
}

func (v *view) nodeFile(node int, name string) string {
	return filepath.Join(string(v.daemonDir(v.name(node))), name)
}

// nodeEnv is the environment of a user's program in a node.
func (v *view) nodeEnv(node int) []string {
	env := append(os.Environ(), "EMU_LAB="+v.Plan.Name, "EMU_NODE="+v.name(node))
	if v.offersNeighbours(node) {
		env = append(env, "EMU_NEIGHBOURS="+v.nodeFile(node, neighboursFile))
	}
	return env
}

const (
	neighboursFile = "neighbours.json"
	// ranFile holds the commands that have been started since the node was.
	ranFile = "ran"
)

type (
	// briefing is what a user's own daemon is told: no more than ours is.
	briefing struct {
		Node       string         `json:"node"`
		Address    netip.Addr     `json:"address"`
		Protocol   topo.Protocol  `json:"protocol"`
		Interval   float64        `json:"interval_seconds"`
		Infinity   int64          `json:"infinity,omitzero"`
		Neighbours []briefingLink `json:"neighbours"`
	}
	briefingLink struct {
		Name      string     `json:"name"`
		Interface string     `json:"interface"`
		Address   netip.Addr `json:"address"`
		Cost      topo.Cost  `json:"cost"`
		Metric    int64      `json:"metric"`
	}
)

func (v *view) offersNeighbours(node int) bool {
	return v.Plan.Nodes[node].NoDaemon || len(v.Plan.Nodes[node].Run) > 0
}

func (v *view) writeNeighbours(node int) error {
	routing, unit := v.Plan.Routing, v.Plan.MetricUnit
	b := briefing{v.name(node), v.Plan.Nodes[node].Address, routing.Protocol, routing.Interval.Seconds(), int64(routing.Infinity / unit), []briefingLink{}}
	for _, p := range v.ports[node] {
		cost := v.Plan.Links[p.Link].Cost
		b.Neighbours = append(b.Neighbours, briefingLink{v.name(p.Peer.Node), p.Own.Interface, wiring.EndAddress(v.Plan, p.Peer), cost, int64(cost / unit)})
	}
	data, err := json.MarshalIndent(b, "", "  ")
	path := v.nodeFile(node, neighboursFile)
	if old, _ := os.ReadFile(path); err != nil || bytes.Equal(bytes.TrimSpace(old), data) {
		return err
	}
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path+".new", append(data, '\n'), 0o644)); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}

// syncRunner runs a node's commands once for each time that it is switched on,
// or again if they have changed or were its routing daemon and have ended.
func (v *view) syncRunner(node int, revive bool) error {
	spec := v.Plan.Nodes[node]
	if v.offersNeighbours(node) {
		if err := v.writeNeighbours(node); err != nil {
			return err
		}
	}
	script := strings.Join(spec.Run, "\n")
	if v.IsStopped(node) {
		script = ""
	}
	ran, _ := os.ReadFile(v.nodeFile(node, ranFile))
	if string(ran) == script {
		if script == "" || !spec.NoDaemon || !revive {
			return nil
		}
		if pid, err := process.Holder(v.dir(), v.runnerSlot(node)); err != nil || pid != 0 {
			return err
		}
	}
	if err := v.endRunner(node); err != nil || script == "" || !revive {
		return err
	}
	service := process.Service{
		Owner: v.runnerOwner(node), LabDir: v.dir(), Slot: v.runnerSlot(node), Input: []byte(script), Env: v.nodeEnv(node),
		Args: []string{string(v.daemonDir(spec.Name)), v.Plan.Name, spec.Name, spec.Netns, v.Topology.Dir},
	}
	return v.enter(node, func(n *namespace.Namespace) error { return n.Do(service.Start) })
}

func (v *view) endRunner(node int) error {
	path := v.nodeFile(node, ranFile)
	if _, err := os.Stat(path); err != nil {
		return nil
	}
	if err := process.End(v.Mark, func(o process.Owner) bool { return o == v.runnerOwner(node) }); err != nil {
		return err
	}
	return os.Remove(path)
}

// runnerMain takes the lab's folder, the node's folder, the lab, the
// node, its namespace and the working folder. It lives as long as any process
// that the commands started.
func runnerMain(args []string) int {
	log, err := dvd.Dir(args[1]).OpenLog()
	var shell *exec.Cmd
	var output io.Reader
	if err == nil {
		shell, output, err = startShell(args[1], args[2], args[3], args[4], args[5])
	}
	if process.Ready(err); err != nil {
		return 1
	}
	copied := make(chan struct{})
	go func() {
		defer close(copied)
		for lines := bufio.NewReader(output); ; {
			line, _, err := lines.ReadLine()
			if err != nil {
				return
			}
			fmt.Fprintf(log, "%s\n", line)
		}
	}()
	var outcome unix.WaitStatus
	for {
		var status unix.WaitStatus
		if pid, err := unix.Wait4(-1, &status, 0, nil); errors.Is(err, unix.ECHILD) {
			break
		} else if pid == shell.Process.Pid {
			outcome = status
		}
	}
	<-copied
	if outcome.Signaled() {
		fmt.Fprintf(log, "the node's commands were ended by a signal: %v\n", outcome.Signal())
	} else {
		fmt.Fprintf(log, "the node's commands ended with status %d\n", outcome.ExitStatus())
	}
	return 0
}

func startShell(nodeDir, lab, node, netns, workDir string) (*exec.Cmd, io.Reader, error) {
	script, err := process.Input()
	if err != nil {
		return nil, nil, err
	}
	runtime.LockOSThread() // for good: the shell inherits this thread's namespaces
	err = errors.Join(
		os.WriteFile(filepath.Join(nodeDir, ranFile), script, 0o600),
		unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0),
		moveInto(lab, node, netns),
	)
	if err != nil {
		return nil, nil, err
	}
	shell := exec.Command("/bin/sh", "-ec", string(script))
	output, err := shell.StdoutPipe()
	if err != nil {
		return nil, nil, err
	}
	shell.Stderr, shell.Dir = shell.Stdout, workDir
	return shell, output, shell.Start()
}

// lastWords are the ends of the logs of users' daemons, for a lab that is about
// to be removed because it did not converge.
func (v *view) lastWords() error {
	const shown = 5
	var text strings.Builder
	for _, node := range v.Plan.Nodes {
		if log, _ := v.daemonDir(node.Name).Log(new(dvd.Cursor)); node.NoDaemon && len(log) > 0 {
			lines := strings.Split(strings.TrimSpace(string(log)), "\n")
			fmt.Fprintf(&text, "the log of %s ends:\n  %s\n", node.Name, strings.Join(lines[max(len(lines)-shown, 0):], "\n  "))
		}
	}
	return errors.New(text.String() + "to keep the lab and look into it, use --no-wait")
}
