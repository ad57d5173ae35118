package wiring

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"emu/emu/internal/state"
	"emu/topo"
)

// etcDir is the one folder that every node's entry in /etc/netns links to.
func etcDir(lab string) string { return filepath.Join(state.Dir(lab), "etc") }

// HostsFile is what a lab's nodes see as /etc/hosts.
func HostsFile(lab string) string { return filepath.Join(etcDir(lab), "hosts") }

func etcLink(node topo.PlanNode) string { return filepath.Join(state.EtcNetns, node.Netns) }

// CheckName fails if someone else has the node's entry in /etc/netns.
func CheckName(lab string, node topo.PlanNode) error {
	if target, err := os.Readlink(etcLink(node)); !errors.Is(err, fs.ErrNotExist) && target != etcDir(lab) {
		return fmt.Errorf("%s exists and does not belong to this lab", etcLink(node))
	}
	return nil
}

// PublishNames makes node names resolve in every node.
func PublishNames(plan *topo.Plan) error {
	hosts := []byte("127.0.0.1 localhost\n::1 localhost\n")
	for _, node := range plan.Nodes {
		// The namespace's name serves for a node called 1, which reads as an address.
		hosts = fmt.Appendf(hosts, "%v %s %s\n", node.Address, node.Name, node.Netns)
		if plan.IPv6 {
			hosts = fmt.Appendf(hosts, "%v %s %s\n", node.Address6, node.Name, node.Netns)
		}
	}
	// Numbered interfaces have names of their own, so that a node's has one address.
	for _, link := range plan.Links {
		for _, end := range link.Ends {
			if end.Address.IsValid() {
				hosts = fmt.Appendf(hosts, "%v %s.%s\n", end.Address, plan.Nodes[end.Node].Name, end.Interface)
			}
		}
	}
	if err := os.MkdirAll(etcDir(plan.Name), 0o755); err != nil {
		return err
	}
	// It is rewritten in place because running commands have it mounted, and
	// its mode is set because they need not stay root.
	path := HostsFile(plan.Name)
	if old, _ := os.ReadFile(path); !bytes.Equal(old, hosts) {
		if err := errors.Join(os.WriteFile(path, hosts, 0o644), os.Chmod(path, 0o644)); err != nil {
			return err
		}
	}
	for _, node := range plan.Nodes {
		if err := os.Symlink(etcDir(plan.Name), etcLink(node)); err != nil && !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
	return nil
}

// WithdrawName removes the node's entry in /etc/netns, if it is ours.
func WithdrawName(lab string, node topo.PlanNode) error {
	if target, _ := os.Readlink(etcLink(node)); target != etcDir(lab) {
		return nil
	}
	return os.Remove(etcLink(node))
}
