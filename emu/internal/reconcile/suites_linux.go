package reconcile

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"emu/emu/internal/namespace"
	"emu/emu/internal/pause"
	"emu/emu/internal/process"
	"emu/emu/internal/spec"
)

const (
	// staleFile exists while a running suite has yet to read its settings.
	staleFile = "suite.stale"
	// suiteTimeout bounds the wait for a suite to start, or to take new settings.
	suiteTimeout = time.Minute
)

// CheckSuites fails if a node's suite is not installed.
func (m *Machine) CheckSuites() error {
	for _, i := range m.everyNode() {
		node := &m.lab.Nodes[i]
		if node.Suite == nil {
			continue
		}
		for _, name := range node.Suite.Programs {
			if !isInstalled(name) {
				return fmt.Errorf("node %s needs the program %s, which is not installed; on Debian it is in the package %s", node.Name, name, node.Suite.Package)
			}
		}
	}
	return nil
}

func isInstalled(name string) bool {
	isIn := func(folder string) bool {
		_, err := exec.LookPath(filepath.Join(folder, name))
		return err == nil
	}
	return isIn("") || slices.ContainsFunc(spec.SuiteFolders, isIn)
}

func (m *Machine) suiteFile(node int, name string) string {
	return filepath.Join(m.nodeDir(m.lab.Nodes[node].Name), name)
}

func (m *Machine) runnerPID(node int) (int, error) {
	return process.Holder(m.dir, m.programs(node).Slot)
}

// syncSuite makes a node run its suite. One that runs is started again if its script
// has changed, and any other only if revive is set.
func (m *Machine) syncSuite(node int, revive bool) error {
	want := &m.lab.Nodes[node]
	before, err := m.runnerPID(node)
	if err != nil {
		return err
	}
	if err := m.writeSettings(node); err != nil {
		return err
	}
	if before == 0 && revive { // a suite that was killed has left its routes
		if err := m.enter(node, func(n *namespace.Namespace) error { return flushRoutes(n, m.isForeignDaemonRoute) }); err != nil {
			return err
		}
	}
	if err := m.programs(node).Sync(want, revive || before != 0); err != nil {
		return err
	}
	after, err := m.runnerPID(node)
	if err != nil || after == before {
		return err
	}
	return os.RemoveAll(m.suiteFile(node, staleFile))
}

func (m *Machine) writeSettings(node int) error {
	path, settings := m.suiteFile(node, spec.SuiteSettings), m.lab.Nodes[node].Suite.Settings
	if old, _ := os.ReadFile(path); string(old) == settings {
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	if err := os.WriteFile(m.suiteFile(node, staleFile), nil, 0o600); err != nil {
		return err
	}
	return os.WriteFile(path, []byte(settings), 0o600)
}

// settleSuites waits until each running suite takes commands, and has it read settings that have changed.
func (j *job) settleSuites(ctx context.Context) error {
	nodes := slices.DeleteFunc(slices.Clone(j.Nodes), func(node int) bool { return j.lab.Nodes[node].Suite == nil })
	return j.each(ctx, "suites", nodes, func(node int) error {
		ctx, cancel := context.WithTimeoutCause(ctx, suiteTimeout, fmt.Errorf("it did not answer within %v", suiteTimeout))
		defer cancel()
		if err := j.settleSuite(ctx, node); err != nil {
			return fmt.Errorf("the daemon of node %s: %w", j.lab.Nodes[node].Name, err)
		}
		return nil
	})
}

func (m *Machine) settleSuite(ctx context.Context, node int) error {
	if running, err := m.awaitSuite(ctx, node); err != nil || !running {
		return err
	}
	stale := m.suiteFile(node, staleFile)
	if _, err := os.Stat(stale); err != nil {
		return nil
	}
	want := &m.lab.Nodes[node]
	reload := m.programs(node).Command(ctx, want.Program, nil, []string{"/bin/sh", "-ec", want.Suite.Reload})
	if output, err := reload.CombinedOutput(); err != nil {
		return fmt.Errorf("it did not take its new settings: %w\n%s", errors.Join(err, context.Cause(ctx)), output)
	}
	return os.Remove(stale)
}

// awaitSuite returns once a node's suite has started, or is not running. Status and the verdict report the latter.
func (m *Machine) awaitSuite(ctx context.Context, node int) (running bool, err error) {
	for ctx.Err() == nil {
		pid, err := m.runnerPID(node)
		if err != nil || pid == 0 {
			return false, err
		}
		started, _ := os.ReadFile(m.suiteFile(node, spec.SuiteStarted)) // no file means that it has not started
		if strings.TrimSpace(string(started)) == strconv.Itoa(pid) {
			return true, nil
		}
		pause.For(ctx, 20*time.Millisecond)
	}
	return false, context.Cause(ctx)
}
