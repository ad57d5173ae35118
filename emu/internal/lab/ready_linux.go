package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"syscall"
	"time"

	"emu/emu/internal/parallel"
	"emu/emu/internal/pause"
	"emu/emu/internal/spec"
	"emu/topo"
)

const (
	defaultReadyTimeout = 30 * time.Second
	readyInterval       = 50 * time.Millisecond
	// Advisory nodes share one timeout, since each may take all of it.
	// leastAdvisoryTimeout is what one still gets if its turn comes late.
	leastAdvisoryTimeout = 2 * time.Second
	// dialTimeout is generous for a connection that never leaves its node.
	dialTimeout = time.Second
)

// awaitServices waits until every node with `ready` is ready.
func (s *Snapshot) awaitServices(ctx context.Context, o Options) error {
	services := slices.DeleteFunc(s.EveryNode(), func(node int) bool { return s.Nodes[node].Ready == nil })
	if len(services) == 0 {
		return nil
	}
	spec.Progress(o.Progress).Report("services", 0, 0)
	usual, began := cmp.Or(o.Timeout, defaultReadyTimeout), time.Now()
	advice := make([]string, len(services))
	err := parallel.For(ctx, len(services), func(i int) (err error) {
		timeout := usual
		if !mustBeReady(s.Nodes[services[i]].Ready) {
			timeout = max(usual-time.Since(began), leastAdvisoryTimeout)
		}
		advice[i], err = s.awaitReady(ctx, services[i], timeout)
		return err
	})
	for _, text := range advice {
		if text != "" {
			o.notify("warning: " + text)
		}
	}
	return err
}

func mustBeReady(ready *topo.Ready) bool { return ready != nil && !ready.Advisory }

// awaitReady waits for a node's service, if it has one: for as long as its `ready` says, or else
// for the usual time. If that is advisory, what went wrong is advice and no error.
func (s *Snapshot) awaitReady(ctx context.Context, node int, usual time.Duration) (advice string, err error) {
	ready := s.Nodes[node].Ready
	if ready == nil {
		return "", nil
	}
	printed, err := s.pollReady(ctx, node, ready, usual)
	lines := strings.FieldsFunc(printed, func(r rune) bool { return r == '\n' })
	switch {
	case !ready.Advisory || ctx.Err() != nil:
		return "", err
	case errors.Is(err, errStillStarting):
		return fmt.Sprintf("node %s is still starting, or serves in the foreground; `emu logs %[1]s` shows its output", s.NodeName(node)), nil
	case err != nil:
		return err.Error(), nil
	case len(lines) > 0:
		return fmt.Sprintf("node %s reports: %s", s.NodeName(node), strings.Join(lines, "; ")), nil
	}
	return "", nil
}

// errStillStarting means that the time of an advisory `ready` is up.
var errStillStarting = errors.New("still starting")

// pollReady returns what the probe printed when it succeeded.
func (s *Snapshot) pollReady(ctx context.Context, node int, ready *topo.Ready, usual time.Duration) (string, error) {
	began := time.Now()
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(ready.Timeout, usual))
	defer cancel()
	var reason error
	for {
		// The outcome is read first, since a script may make its node ready and end at once.
		outcome, err := s.Machine.Outcome(node)
		if err != nil {
			return "", err
		}
		if shellFailed(outcome) {
			return "", s.programError(node, outcome.String())
		}
		printed, refusal := s.probe(ctx, node, ready)
		if refusal == nil {
			return printed, nil
		}
		mayListen := !outcome.Ended() || s.Nodes[node].Container != nil
		if outcome.Background || ready.TCP != 0 && !mayListen {
			return "", s.programError(node, fmt.Sprintf("%v, and the node is not ready: %v", outcome, refusal))
		}
		if reason == nil || ctx.Err() == nil { // a probe that was cut short tells less
			reason = refusal
		}
		pause.For(ctx, readyInterval)
		if errors.Is(ctx.Err(), context.DeadlineExceeded) {
			if ready.Advisory {
				return "", errStillStarting
			}
			waited := time.Since(began).Round(100 * time.Millisecond)
			return "", s.withLogTail(node, fmt.Sprintf("node %s is not ready after %v: %v", s.NodeName(node), waited, reason))
		} else if ctx.Err() != nil {
			return "", context.Cause(ctx)
		}
	}
}

// probe fails with the reason why a node is not ready.
func (s *Snapshot) probe(ctx context.Context, node int, ready *topo.Ready) (printed string, err error) {
	if ready.TCP != 0 {
		return "", s.probePort(ctx, node, uint16(ready.TCP))
	}
	return s.probeCommand(ctx, node, ready.Run)
}

// probePort tries each of the node's addresses, since a service may listen on just one.
func (s *Snapshot) probePort(ctx context.Context, node int, port uint16) error {
	addresses, err := s.Machine.Addresses(node)
	if err != nil {
		return err
	}
	for _, address := range addresses {
		attempt, cancel := context.WithTimeout(ctx, dialTimeout)
		conn, err := s.Machine.Dial(attempt, node, "tcp", netip.AddrPortFrom(address, port).String())
		cancel()
		if err == nil {
			return conn.Close()
		}
	}
	return fmt.Errorf("nothing accepts a connection on TCP port %d", port)
}

func (s *Snapshot) probeCommand(ctx context.Context, node int, script string) (printed string, err error) {
	cmd, err := s.Machine.Command(ctx, node, []string{"/bin/sh", "-ec", script})
	if err != nil {
		return "", err
	}
	var output tailBuffer
	cmd.Dir = s.State.Topology.Dir
	cmd.Stdout, cmd.Stderr = &output, &output
	cmd.WaitDelay = readyInterval
	// A command that hangs is ended along with its children.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	err = cmd.Run()
	switch {
	case cmd.ProcessState != nil && cmd.ProcessState.Success():
		return string(output.kept), nil
	case ctx.Err() != nil:
		return "", fmt.Errorf("`%s` has not ended%s", script, lastLines(output.kept))
	}
	return "", fmt.Errorf("`%s` gives %w%s", script, err, lastLines(output.kept))
}
