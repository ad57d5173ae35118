package program

import (
	"os"

	"emu/emu/internal/process"
)

// HasEnded reports whether the node's script was started, and is over.
func (n Node) HasEnded() (bool, error) {
	if _, err := os.Stat(n.file(ranFile)); err != nil {
		return false, nil
	}
	pid, err := process.Holder(n.LabDir, n.Slot)
	return pid == 0, err
}

// LeaveEnded makes the node one in which script has run and is over. It ends any
// script that has been started since.
func (n Node) LeaveEnded(script string) error {
	ended, err := n.HasEnded()
	if err != nil {
		return err
	}
	if ran, _ := os.ReadFile(n.file(ranFile)); ended && string(ran) == n.invocation(script) {
		return nil
	}
	if err := n.End(); err != nil {
		return err
	}
	if err := os.MkdirAll(n.Dir, 0o700); err != nil {
		return err
	}
	return os.WriteFile(n.file(ranFile), []byte(n.invocation(script)), 0o600)
}
