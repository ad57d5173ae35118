package cluster

import (
	"bufio"
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"io"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"sync"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"emu/emu/internal/process"
	"emu/emu/internal/rootless"
	"emu/emu/internal/slurm"
	"emu/emu/internal/spec"
	"emu/emu/internal/state"
	"emu/emu/internal/wire/tunnel"
)

func init() { process.Play(process.Coordinator, coordinate) }

const (
	socketName = "coordinator.sock"
	// coordinatorSlot lies beyond the blocks that a machine's own processes have.
	coordinatorSlot process.Slot = 4 << 16
)

// Request is what a lab asks of the cluster.
type Request struct {
	Lab      string `json:"lab"`
	Machines int    `json:"machines"`
	// Options are Slurm's.
	Options []string `json:"options,omitempty"`
}

// report is how far the coordinator has come.
type report struct {
	// Queued is what Slurm has said of a job that must wait. Job is set once it runs.
	Queued string `json:"queued,omitempty"`
	Job    string `json:"job,omitempty"`
	// Started counts the agents that answer. Machines is set once all do, and Failure if they never will.
	Started  int            `json:"started"`
	Machines []spec.Machine `json:"machines,omitempty"`
	Failure  string         `json:"failure,omitempty"`
	Lost     []int          `json:"lost,omitempty"`
}

// The coordinator answers these itself. It replies to a stop when the machines have been given back.
var (
	reportCall = call[nothing, report]{"report"}
	stopCall   = call[nothing, nothing]{"stop"}
)

// coordinator holds a lab's job and its agents, on the machine where the lab was started.
type coordinator struct {
	stop context.CancelFunc
	// released is closed when it has given all back.
	released chan struct{}

	mutex   sync.Mutex // guards the rest
	report  report
	remotes []*remote
}

func coordinate(args []string) int {
	labDir := args[0]
	ctx, stop := signal.NotifyContext(context.Background(), unix.SIGTERM, unix.SIGINT)
	defer stop()
	var request Request
	input, err := process.Input()
	if err == nil {
		err = json.Unmarshal(input, &request)
	}
	var listener *net.UnixListener
	if err == nil {
		listener, err = process.Listen(labDir, socketName)
	}
	process.Ready(err)
	if err != nil {
		return 1
	}

	work, cancel := context.WithCancel(ctx)
	c := &coordinator{stop: cancel, released: make(chan struct{})}
	go process.Serve(listener, c.answer)
	err = c.hold(work, request)
	close(c.released)
	if err != nil {
		c.update(func(r *report) { r.Failure = err.Error() })
	} else if work.Err() == nil {
		eraseLab(ctx, request.Lab)
		return 0
	}
	<-ctx.Done() // `down` ends it, and a failed `up` asks it why first
	return 0
}

// eraseLab removes what is left of a lab whose job Slurm has ended.
func eraseLab(ctx context.Context, name string) {
	lock, err := state.LockForRemoval(ctx, name)
	if err != nil {
		return
	}
	defer lock.Release()
	if lock.RemoveLinks() == nil {
		_ = lock.Erase() // else `down` says why
	}
}

func (c *coordinator) update(change func(*report)) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	change(&c.report)
}

// hold keeps the machines until ctx ends, or every agent has.
func (c *coordinator) hold(ctx context.Context, request Request) error {
	job, err := slurm.Allocate(ctx, slurm.Request{
		Name: "emu-" + request.Lab, Machines: request.Machines, Options: request.Options, Client: asTheUser,
		Queued: func(news string) { c.update(func(r *report) { r.Queued = news }) },
	})
	if err != nil {
		return err
	}
	defer job.Release()
	c.update(func(r *report) { r.Job = job.ID })

	remotes, err := c.startAgents(ctx, job)
	defer func() {
		var ending sync.WaitGroup
		for _, r := range remotes {
			ending.Go(r.end)
		}
		ending.Wait()
	}()
	if err != nil {
		return err
	}
	for _, r := range remotes {
		select {
		case <-r.ended:
		case <-ctx.Done():
		}
	}
	return nil
}

// asTheUser keeps the lab's mark and its user namespace from Slurm, and so from the machines.
func asTheUser(cmd *exec.Cmd) {
	cmd.Env = process.Unmarked(os.Environ())
	cmd.SysProcAttr = rootless.AsTheUser()
}

func (c *coordinator) startAgents(ctx context.Context, job *slurm.Job) ([]*remote, error) {
	program, err := os.ReadFile(process.Executable())
	if err != nil {
		return nil, err
	}
	var key tunnel.Key
	_, _ = rand.Read(key[:]) // it never fails
	remotes := make([]*remote, len(job.Hosts))
	machines := make([]spec.Machine, len(job.Hosts))
	group, ctx := errgroup.WithContext(ctx)
	for number, host := range job.Hosts {
		group.Go(func() (err error) {
			remotes[number], err = startRemote(ctx, job, host, program, greeting{Number: number, Key: key})
			machines[number] = remotes[number].Machine
			c.update(func(r *report) { r.Started++ })
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return remotes, err
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.remotes = remotes
	c.report.Machines = machines
	return remotes, nil
}

// answer passes a call on to its agent, or answers one of the coordinator's own. A call to a lost machine gets no reply.
func (c *coordinator) answer(conn *net.UnixConn) {
	input := bufio.NewReader(conn)
	line, _ := input.ReadBytes('\n')
	var h header
	if json.Unmarshal(line, &h) != nil {
		return
	}
	c.mutex.Lock()
	now, remotes := c.report, c.remotes
	c.mutex.Unlock()

	switch {
	case h.Machine >= 0 && h.Machine < len(remotes):
		remotes[h.Machine].pass(conn, io.MultiReader(bytes.NewReader(line), input))
	case h.Call == stopCall.name:
		c.stop()
		<-c.released
		_ = sendReply(newStream(conn), nothing{}) // the caller may have given up
	case h.Call == reportCall.name:
		for number, r := range remotes {
			if r.life().Err() != nil {
				now.Lost = append(now.Lost, number)
			}
		}
		_ = sendReply(newStream(conn), now)
	}
}
