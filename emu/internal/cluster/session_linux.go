package cluster

import (
	"cmp"
	"context"
)

// remoteSession is the caller's end of a session.
type remoteSession struct {
	*stream
	explain func(error) error
}

// openAt begins a session on a node's machine.
func openAt[In, Out any](ctx context.Context, m *Machine, node int, c call[In, Out], in In) (remoteSession, Out, error) {
	machine := m.machineOf(node)
	s, out, err := c.open(ctx, m, machine, in)
	return remoteSession{s, func(err error) error { return m.explain(machine, err) }}, out, err
}

func (r remoteSession) Close() { r.close() }

// exchange sends a request and returns its reply. If ctx ends first, so does the session.
func exchange[Out, In any](ctx context.Context, r remoteSession, in In) (out Out, err error) {
	stop := context.AfterFunc(ctx, r.close)
	defer stop()
	err = send(r.stream, in)
	if err == nil {
		out, err = receiveReply[Out](r.stream)
	}
	return out, cmp.Or(context.Cause(ctx), r.explain(err))
}
