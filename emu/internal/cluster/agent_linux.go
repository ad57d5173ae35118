package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"sync"

	"golang.org/x/sys/unix"

	"emu/emu/internal/kind"
	"emu/emu/internal/network"
	"emu/emu/internal/reconcile"
	"emu/emu/internal/spec"
	"emu/emu/internal/state"
	"emu/emu/internal/wire"
	"emu/emu/internal/wire/tunnel"
)

// keptStates is how many wanted states an agent remembers. Several commands may be at work.
const keptStates = 6

// agent is one machine of a lab.
type agent struct {
	address netip.AddrPort
	uplink  *wire.Uplink
	// changing is held by a call that changes the lab. One that its caller has given up may still be at it.
	changing sync.Mutex

	// mutex guards states, which has the newest last.
	mutex  sync.Mutex
	states []*knownState
}

// knownState is a wanted state, with what follows from it on this machine.
type knownState struct {
	digest  string
	wanted  *spec.Wanted
	network *network.Network
	specs   *spec.Lab
}

// part is what a call acts on: this machine's part of a lab in some state.
type part struct {
	*reconcile.Machine
	*knownState
	agent *agent
}

// serveCalls returns when the coordinator has gone.
func serveCalls() error {
	unix.CloseOnExec(socketFD)
	token := os.Getenv(tokenVariable)
	address, err := netip.ParseAddrPort(os.Getenv(addressVariable))
	if err != nil {
		return err
	}
	// The nodes' programs must not inherit these.
	if err := errors.Join(os.Unsetenv(tokenVariable), os.Unsetenv(addressVariable)); err != nil {
		return err
	}
	a := &agent{address: address, uplink: &wire.Uplink{Socket: os.NewFile(socketFD, "tunnel")}}
	session, err := secure(context.Background(), pipes{in: os.Stdin, out: os.Stdout}, token, true)
	if err != nil {
		return err
	}
	for {
		conn, err := session.Accept()
		if err != nil {
			return nil
		}
		go a.answer(newStream(conn))
	}
}

func (a *agent) answer(s *stream) {
	defer s.close()
	h, err := receive[header](s)
	if err != nil {
		return
	}
	p, err := a.partFor(h.State)
	handle, known := handlers[h.Call]
	if !known {
		err = fmt.Errorf("the emu that started this lab has no call %q; use that one, or run `emu down` and start the lab again", h.Call)
	}
	if err != nil {
		_, _ = receive[json.RawMessage](s) // the caller listens once it has sent its input
	} else {
		err = handle(context.Background(), a, p, s)
	}
	if err != nil {
		sendFailure(s, err)
	}
}

// partFor returns this machine's part in the state with a digest, or nil for an empty digest.
func (a *agent) partFor(digest string) (*part, error) {
	if digest == "" {
		return nil, nil
	}
	a.mutex.Lock()
	defer a.mutex.Unlock()
	for _, known := range a.states {
		if known.digest == digest {
			return &part{Machine: reconcile.NewPart(known.specs, a.uplink), knownState: known, agent: a}, nil
		}
	}
	return nil, &failure{Text: "the agent has lost the lab's state", NeedsState: true}
}

// greeting is the first thing that an agent is told. It replies with its tunnel's address.
type greeting struct {
	Number int        `json:"number"`
	Key    tunnel.Key `json:"key"`
}

var greetCall = define("greet", func(_ context.Context, p *part, g greeting) (netip.AddrPort, error) {
	p.agent.uplink.Self, p.agent.uplink.Key = g.Number, g.Key
	return p.agent.address, nil
})

// upload is a wanted state as it travels.
type upload struct {
	Digest string          `json:"digest"`
	Wanted json.RawMessage `json:"wanted"`
}

var loadCall = action("load", func(ctx context.Context, p *part, u upload) error { return p.agent.load(ctx, u) })

func (a *agent) load(ctx context.Context, u upload) error {
	known := &knownState{digest: u.Digest}
	if err := json.Unmarshal(u.Wanted, &known.wanted); err != nil {
		return err
	}
	known.network = network.New(known.wanted.Plan)
	known.specs = spec.New(known.wanted, known.network, kind.Complete).On(a.uplink.Self)
	useCopies(known.specs)

	a.mutex.Lock()
	defer a.mutex.Unlock()
	if _, err := os.Stat(state.Dir(known.specs.Name)); err != nil {
		lock, err := state.LockLab(ctx, known.specs.Name, true) // which makes the lab's folder
		if err != nil {
			return err
		}
		lock.Release()
	}
	a.states = slices.DeleteFunc(a.states, func(s *knownState) bool { return s.digest == u.Digest })
	a.states = append(a.states[max(len(a.states)+1-keptStates, 0):], known)
	return nil
}

// forgetStates has callers send them again, so that their specs are worked out afresh.
func (a *agent) forgetStates() {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.states = nil
}

// change is action for a call that changes the lab.
func change[In any](name string, do func(context.Context, *part, In) error) call[In, nothing] {
	return action(name, func(ctx context.Context, p *part, in In) error {
		p.agent.changing.Lock()
		defer p.agent.changing.Unlock()
		return do(ctx, p, in)
	})
}
