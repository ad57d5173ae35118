package reconcile

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"emu/emu/internal/spec"
	"emu/emu/internal/state"
)

// etcDir is the one folder that every node's entry in /etc/netns links to.
func (m *Machine) etcDir() string { return filepath.Join(m.dir, "etc") }

// hostsFile is what the nodes see as /etc/hosts.
func (m *Machine) hostsFile() string { return filepath.Join(m.etcDir(), "hosts") }

func etcLink(node spec.Identity) string { return filepath.Join(state.EtcNetns, node.Netns) }

// checkName fails if someone else has the node's entry in /etc/netns.
func (m *Machine) checkName(node spec.Identity) error {
	target, err := os.Readlink(etcLink(node))
	if errors.Is(err, fs.ErrNotExist) || target == m.etcDir() {
		return nil
	}
	return fmt.Errorf("%s exists and does not belong to this lab", etcLink(node))
}

// publishNames makes node names resolve in every node.
func (m *Machine) publishNames(context.Context) error {
	if err := os.MkdirAll(m.etcDir(), 0o755); err != nil {
		return err
	}
	// The file is rewritten in place because running commands have it mounted, and
	// its mode is set because they need not stay root.
	path := m.hostsFile()
	if old, _ := os.ReadFile(path); string(old) != m.lab.Hosts {
		if err := errors.Join(os.WriteFile(path, []byte(m.lab.Hosts), 0o644), os.Chmod(path, 0o644)); err != nil {
			return err
		}
	}
	for i := range m.lab.Nodes {
		err := os.Symlink(m.etcDir(), etcLink(m.lab.Nodes[i].Identity))
		if err != nil && !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
	return nil
}

// withdrawName removes the node's entry in /etc/netns, if it is this lab's.
func (m *Machine) withdrawName(node spec.Identity) error {
	if target, _ := os.Readlink(etcLink(node)); target != m.etcDir() {
		return nil
	}
	return os.Remove(etcLink(node))
}
