package topo

import (
	"errors"
	"fmt"
	"math"
	"time"

	"emu/topo/internal/unit"
)

// Ready says how to tell that a node's service answers. It has TCP or Run.
type Ready struct {
	// TCP is a port of the node that must accept a connection.
	TCP int `json:"tcp,omitzero"`
	// Run is a shell command that must succeed in the node.
	Run string `json:"run,omitzero"`
	// Timeout is how long to keep trying. Zero stands for the default.
	Timeout time.Duration `json:"timeout,omitzero"`
	// Advisory makes it a warning, and no error, if the node is not ready in time.
	// Whatever Run prints when it succeeds is then a warning too.
	Advisory bool `json:"advisory,omitzero"`
}

func (r *Ready) check() error {
	switch {
	case (r.TCP == 0) == (r.Run == ""):
		return errors.New("ready takes either a port or a command; write {tcp: 80} or {run: COMMAND}")
	case r.Timeout < 0:
		return fmt.Errorf("ready's timeout %w", checkReadyTimeout(r.Timeout))
	case r.Run != "":
		return checkCommand(r.Run)
	}
	if err := checkPort(r.TCP); err != nil {
		return fmt.Errorf("ready's tcp %d %w", r.TCP, err)
	}
	return nil
}

func checkPort(port int) error {
	if port < 1 || port > math.MaxUint16 {
		return unit.OutOfRange("1", "65535")
	}
	return nil
}

func checkReadyTimeout(d time.Duration) error {
	if d <= 0 {
		return errors.New("leaves no time; write it like 30s")
	}
	return nil
}
