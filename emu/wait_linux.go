package emu

import (
	"context"

	"emu/emu/internal/lab"
	"emu/emu/internal/verdict"
)

// Wait returns once every kernel table holds exactly the shortest paths over
// the links and routers that are alive, and every daemon knows their costs. If
// ctx reaches its deadline first, the error is a [*ConvergenceError]. Without a
// deadline, Wait sets one that suits the lab.
func (l *Lab) Wait(ctx context.Context) error {
	if _, bounded := ctx.Deadline(); !bounded {
		s, err := lab.Load(l.name)
		if err != nil {
			return err
		}
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, verdict.Timeout(s.Network))
		defer cancel()
	}
	return verdict.Wait(ctx, l.subject, nil)
}

func (l *Lab) subject() (verdict.Subject, error) {
	s, err := lab.Load(l.name)
	if err != nil {
		return verdict.Subject{}, err
	}
	return s.Subject(), nil
}
