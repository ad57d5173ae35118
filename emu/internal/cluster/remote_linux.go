package cluster

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/yamux"

	"emu/emu/internal/process"
	"emu/emu/internal/slurm"
	"emu/emu/internal/spec"
)

const (
	pingInterval = 500 * time.Millisecond
	// lostAfter is how long a machine may be silent before it counts as lost. It is found again if it answers.
	lostAfter = 4 * time.Second
	// startPatience bounds the start of an agent, and endPatience its end.
	startPatience = 5 * time.Minute
	endPatience   = 5 * time.Second
)

// bootScript reads a program of some size from its input and becomes it. The
// file has no name by then, so nothing is left of it however the script ends.
const bootScript = `f=$(mktemp) && exec 3>"$f" 4<"$f" && chmod 700 "$f" && rm "$f" && head -c %d >&3 && exec 3>&- && exec /proc/self/fd/4 %s`

// remote is the coordinator's hold on one agent.
type remote struct {
	spec.Machine
	cmd     *exec.Cmd
	input   io.WriteCloser
	session *yamux.Session
	// ended is closed when the command has, and then stderr holds what it printed.
	ended  chan struct{}
	stderr strings.Builder

	// mutex guards the rest. alive ends when the machine is lost.
	mutex sync.Mutex
	alive context.Context
	lose  context.CancelFunc
}

// startRemote returns once the agent answers. Even after an error, what it returns must be ended.
func startRemote(ctx context.Context, job *slurm.Job, host slurm.Host, program []byte, g greeting) (*remote, error) {
	r := &remote{Machine: spec.Machine{Name: host.Name}, ended: make(chan struct{})}
	r.alive, r.lose = context.WithCancel(context.Background())
	token := rand.Text()
	r.cmd = job.Command(host, "/bin/sh", "-c", fmt.Sprintf(bootScript, len(program), process.Agent))
	r.cmd.Env = append(r.cmd.Env, tokenVariable+"="+token)
	output, err := r.run()
	if err != nil {
		return r, err
	}
	ctx, cancel := context.WithTimeout(ctx, startPatience)
	defer cancel()
	stop := context.AfterFunc(ctx, r.end)
	defer stop()

	if err := r.connect(ctx, output, program, token, host, g); err != nil {
		r.end()
		if printed := strings.TrimSpace(r.stderr.String()); printed != "" {
			err = errors.New(printed)
		}
		return r, fmt.Errorf("start emu on %s: %w", host.Name, err)
	}
	go r.watch()
	return r, nil
}

// run starts the command, and returns its output.
func (r *remote) run() (output io.Reader, err error) {
	const mostStderr = 4000
	r.cmd.Stderr = writerFunc(func(data []byte) error {
		if r.stderr.Len() < mostStderr {
			r.stderr.Write(data)
		}
		return nil
	})
	r.cmd.WaitDelay = time.Second
	// A pipe of its own can be read to its end, whenever the command ends.
	output, printed, err := os.Pipe()
	if err == nil {
		defer printed.Close()
		r.cmd.Stdout = printed
		r.input, err = r.cmd.StdinPipe()
	}
	if err == nil {
		err = r.cmd.Start()
	}
	go func() {
		_ = r.cmd.Wait() // its stderr tells more than its status
		close(r.ended)
	}()
	return output, err
}

// connect sends the program, secures the channel to the agent that it becomes, and greets that.
func (r *remote) connect(ctx context.Context, output io.Reader, program []byte, token string, host slurm.Host, g greeting) (err error) {
	if _, err := r.input.Write(program); err != nil {
		return err
	}
	r.session, err = secure(ctx, pipes{in: output, out: r.input}, token, false)
	if err != nil {
		return err
	}
	conn, err := r.session.Open()
	if err != nil {
		return err
	}
	defer conn.Close()
	own, err := greetCall.begin(ctx, newStream(conn), header{}, g)
	if err != nil {
		return err
	}
	r.Tunnel = netip.AddrPortFrom(addressOf(ctx, host, own.Addr()), own.Port())
	return nil
}

// addressOf prefers the address by which Slurm reaches a host to the host's own first.
func addressOf(ctx context.Context, host slurm.Host, own netip.Addr) netip.Addr {
	addresses, _ := net.DefaultResolver.LookupNetIP(ctx, "ip4", host.Address)
	for _, address := range addresses {
		if !address.IsLoopback() { // as a machine's own name often is
			return address.Unmap()
		}
	}
	return own
}

// watch pings the agent for as long as it can be reached.
func (r *remote) watch() {
	defer r.markLost()
	for {
		silent := time.AfterFunc(lostAfter, r.markLost)
		_, err := r.session.Ping()
		silent.Stop()
		if err != nil && !errors.Is(err, yamux.ErrTimeout) {
			return
		}
		if err == nil {
			r.markFound()
		}
		time.Sleep(pingInterval)
	}
}

func (r *remote) markLost() {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.lose()
}

func (r *remote) markFound() {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.alive.Err() != nil {
		r.alive, r.lose = context.WithCancel(context.Background())
	}
}

// life returns a context that ends when the machine is lost.
func (r *remote) life() context.Context {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.alive
}

// pass joins a caller to the agent, until either is done or the machine is lost.
func (r *remote) pass(caller net.Conn, fromCaller io.Reader) {
	alive := r.life()
	if alive.Err() != nil {
		return
	}
	stop := context.AfterFunc(alive, func() { _ = caller.Close() })
	defer stop()
	agent, err := r.session.Open()
	if err != nil {
		return
	}
	go func() {
		_, _ = io.Copy(agent, fromCaller)
		_ = agent.Close() // which ends only this direction
	}()
	if _, err := io.Copy(caller, agent); err != nil {
		_, _ = io.Copy(io.Discard, agent) // or the agent would wait to send the rest
	}
}

// end returns when the agent has gone, with all its part of the lab. It does not wait for a lost one.
func (r *remote) end() {
	if r.cmd.Process == nil {
		return
	}
	go r.input.Close() // it may have to wait for a write
	select {
	case <-r.ended:
	case <-r.life().Done():
	case <-time.After(endPatience):
	}
	_ = r.cmd.Process.Kill()
	<-r.ended
}
