package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"

	"golang.org/x/sync/errgroup"

	"emu/emu/internal/process"
)

// call is something that an agent does. Its first reply is an Out.
type call[In, Out any] struct{ name string }

// handlers holds the agent's side of every call, by name. The part is nil for a call about no state.
var handlers = map[string]func(context.Context, *agent, *part, *stream) error{}

// session defines a call that goes on using its stream. serve sends all replies but a failure.
func session[In, Out any](name string, serve func(context.Context, *part, In, *stream) error) call[In, Out] {
	handlers[name] = func(ctx context.Context, a *agent, p *part, s *stream) error {
		in, err := receive[In](s)
		if err != nil {
			return err
		}
		return serve(ctx, cmp.Or(p, &part{agent: a}), in, s)
	}
	return call[In, Out]{name}
}

// define defines a call that has one reply.
func define[In, Out any](name string, do func(context.Context, *part, In) (Out, error)) call[In, Out] {
	return session[In, Out](name, func(ctx context.Context, p *part, in In, s *stream) error {
		ctx, cancel := untilMore(ctx, s)
		defer cancel()
		out, err := do(ctx, p, in)
		if err != nil {
			return err
		}
		return sendReply(s, out)
	})
}

// action is define for a call that has no value.
func action[In any](name string, do func(context.Context, *part, In) error) call[In, nothing] {
	return define(name, func(ctx context.Context, p *part, in In) (nothing, error) { return nothing{}, do(ctx, p, in) })
}

// begin starts the call on a new stream, and returns its first reply.
func (c call[In, Out]) begin(ctx context.Context, s *stream, h header, in In) (out Out, err error) {
	stop := context.AfterFunc(ctx, s.close)
	defer stop()
	h.Call = c.name
	// A refusal may come before all has been sent, and says more than a failure to send.
	if err := send(s, h); err == nil {
		_ = send(s, in)
	}
	out, err = receiveReply[Out](s)
	if err != nil && ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	return out, err
}

// dial opens a stream to a lab's coordinator.
func dial(ctx context.Context, labDir string) (*stream, error) {
	conn, err := process.Dial(ctx, labDir, socketName)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errBroken, err)
	}
	return newStream(conn), nil
}

// open begins a session on a machine. The caller closes the stream, which outlasts ctx.
func (c call[In, Out]) open(ctx context.Context, m *Machine, machine int, in In) (_ *stream, out Out, _ error) {
	wanted, err := m.upload()
	if err != nil {
		return nil, out, err
	}
	h := header{Machine: machine, State: wanted.Digest}
	s, out, err := c.try(ctx, m.dir, h, in)
	if f, ok := errors.AsType[*failure](err); ok && f.NeedsState {
		_, err = loadCall.once(ctx, m.dir, header{Machine: machine}, wanted)
		if err == nil {
			s, out, err = c.try(ctx, m.dir, h, in)
		}
	}
	return s, out, m.explain(machine, err)
}

// try begins the call on a stream of its own, which it returns unless the call fails.
func (c call[In, Out]) try(ctx context.Context, labDir string, h header, in In) (_ *stream, out Out, _ error) {
	s, err := dial(ctx, labDir)
	if err != nil {
		return nil, out, cmp.Or(context.Cause(ctx), err)
	}
	out, err = c.begin(ctx, s, h, in)
	if err != nil {
		s.close()
		return nil, out, err
	}
	return s, out, nil
}

// once makes a call that has one reply, and needs no state sent.
func (c call[In, Out]) once(ctx context.Context, labDir string, h header, in In) (Out, error) {
	s, out, err := c.try(ctx, labDir, h, in)
	if err == nil {
		s.close()
	}
	return out, err
}

// on makes the call on a machine.
func (c call[In, Out]) on(ctx context.Context, m *Machine, machine int, in In) (Out, error) {
	s, out, err := c.open(ctx, m, machine, in)
	if err == nil {
		s.close()
	}
	return out, err
}

// at makes the call on a node's machine.
func (c call[In, Out]) at(m *Machine, node int, in In) (Out, error) {
	return c.on(context.Background(), m, m.machineOf(node), in)
}

// onEach makes the call on some machines at once, and returns the values of those that are not lost.
func (c call[In, Out]) onEach(ctx context.Context, m *Machine, machines []int, in In) (map[int]Out, error) {
	var mutex sync.Mutex
	values := map[int]Out{}
	var group errgroup.Group
	for _, machine := range machines {
		group.Go(func() error {
			out, err := c.on(ctx, m, machine, in)
			switch {
			case isLost(err):
				return nil
			case err != nil:
				return fmt.Errorf("on %s: %w", m.name(machine), err)
			}
			mutex.Lock()
			defer mutex.Unlock()
			values[machine] = out
			return nil
		})
	}
	return values, group.Wait()
}

// onAll is onEach for every machine.
func (c call[In, Out]) onAll(ctx context.Context, m *Machine, in In) (map[int]Out, error) {
	return c.onEach(ctx, m, m.everyMachine(), in)
}

// everywhere is onAll, for a caller that wants no values.
func (c call[In, Out]) everywhere(ctx context.Context, m *Machine, in In) error {
	_, err := c.onAll(ctx, m, in)
	return err
}
