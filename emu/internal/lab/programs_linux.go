package lab

import (
	"context"
	"errors"
	"fmt"

	"emu/emu/internal/spec"
)

// programWatch looks out, while a lab comes up, for programs whose end means that it never will.
type programWatch struct {
	*Snapshot
	// settled holds the routers whose programs have ended and left all routes.
	settled map[int]bool
}

func (s *Snapshot) watchPrograms() programWatch {
	return programWatch{Snapshot: s, settled: map[int]bool{}}
}

// check fails for a daemon that has died, a router's or a service's program that has
// failed, and a router whose program has ended without giving it its routes.
func (w programWatch) check(ctx context.Context) error {
	if err := w.checkDaemons(); err != nil {
		return err
	}
	var ended []int
	for node := range w.Nodes {
		isRouter := w.Specs.Nodes[node].Routing == spec.ForeignDaemon
		if !isRouter && !mustBeReady(w.Nodes[node].Ready) || w.settled[node] {
			continue
		}
		outcome, err := w.Machine.Outcome(node)
		switch {
		case err != nil:
			return err
		case shellFailed(outcome):
			return w.programError(node, outcome.String())
		case isRouter && outcome.Ended() && w.Nodes[node].Container == nil:
			ended = append(ended, node)
		}
	}
	return w.checkRoutesLeft(ctx, ended)
}

// shellFailed leaves out a process in the background, which may have been a mere helper.
func shellFailed(outcome spec.Outcome) bool {
	return outcome.State == spec.ProgramFailed && !outcome.Background
}

// checkRoutesLeft tells a script that has set static routes from a daemon that has given up.
func (w programWatch) checkRoutesLeft(ctx context.Context, ended []int) error {
	if len(ended) == 0 {
		return nil
	}
	o, err := w.Subject().Observe(ctx)
	if err != nil || !o.Sound() {
		return err
	}
	for _, node := range ended {
		missing, err := o.MissingRoutes(node)
		if err != nil {
			return err
		}
		if missing == nil {
			w.settled[node] = true
			continue
		}
		outcome, err := w.Machine.Outcome(node)
		if err != nil {
			return err
		}
		return errors.Join(missing, w.programError(node, outcome.String()+", and left nothing running to find those routes"))
	}
	return nil
}

// programError says what a node's program did, with its last lines.
func (s *Snapshot) programError(node int, did string) error {
	return s.withLogTail(node, fmt.Sprintf("the program of node %s %s", s.NodeName(node), did))
}
