package emu

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"emu/emu/internal/stream"
	"emu/topo"
)

// Step takes one step of a scenario. Whatever goes wrong is in the result.
func (l *Lab) Step(ctx context.Context, s topo.Step) StepResult {
	r, began := StepResult{Step: s.Text, Place: s.Place}, time.Now()
	var err error
	switch {
	case s.Fault != nil:
		err = l.cause(ctx, *s.Fault)
	case s.Expect != nil:
		err = l.expect(ctx, s.Expect, &r)
	case s.Exec != nil:
		err = l.execute(ctx, s.Exec, &r)
	case s.Stream != nil:
		err = l.stream(ctx, s.Stream, &r)
	default:
		pause(ctx, s.Sleep)
	}
	if err = cmp.Or(context.Cause(ctx), err); err != nil && !errors.Is(err, errUnmet) {
		r.Error = err.Error()
	}
	r.Passed, r.Took = err == nil, time.Since(began)
	return r
}

// errUnmet fails a step whose result says what was expected and seen.
var errUnmet = errors.New("not as expected")

func met(ok bool) error {
	if ok {
		return nil
	}
	return errUnmet
}

func (l *Lab) cause(ctx context.Context, f topo.Fault) error {
	if len(f.Nodes) == 1 && (f.Action == topo.NodeStop || f.Action == topo.NodeStart) {
		return l.power(ctx, f.Nodes[0], f.Action == topo.NodeStart)
	} else if len(f.Nodes) == 2 {
		switch a, b := f.Nodes[0], f.Nodes[1]; f.Action {
		case topo.LinkDown:
			return l.LinkDown(ctx, a, b)
		case topo.LinkUp:
			return l.LinkUp(ctx, a, b)
		case topo.LinkCut:
			return l.LinkCut(ctx, a, b)
		case topo.LinkSet:
			return l.LinkSet(ctx, a, b, f.Settings)
		}
	}
	return fmt.Errorf("%q is no action on %v", f.Action, f.Nodes)
}

// maxOutput is how much of a command's output a result holds.
const maxOutput = 1 << 20

func (l *Lab) execute(ctx context.Context, x *topo.Exec, r *StepResult) error {
	// A pipe would keep the step waiting for a server that it leaves running.
	fd, err := unix.MemfdCreate("output", unix.MFD_CLOEXEC)
	if err != nil {
		return err
	}
	output := os.NewFile(uintptr(fd), "output")
	defer output.Close()
	ctx, cancel := context.WithTimeout(ctx, x.Timeout)
	defer cancel()
	cmd := l.Command(ctx, x.Node, "/bin/sh", "-ec", x.Run)
	cmd.Stdout, cmd.Stderr, cmd.Dir = output, output, x.Dir
	if err := cmd.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		return err
	}
	text, err := io.ReadAll(io.NewSectionReader(output, 0, maxOutput+1))
	if r.Output = string(text); len(text) > maxOutput {
		r.Output += "\n(the rest was discarded)\n"
	}
	r.Expected, r.Seen = fmt.Sprint("exit status ", x.Status), cmd.ProcessState.String()
	if ctx.Err() != nil {
		r.Seen = fmt.Sprint("no end within ", x.Timeout)
	}
	printed := strings.Contains(r.Output, x.Output)
	if !printed {
		r.Expected, r.Seen = fmt.Sprintf("%s and the output %q", r.Expected, x.Output), r.Seen+" and no such output"
	}
	return cmp.Or(err, met(printed && cmd.ProcessState.ExitCode() == x.Status))
}

func (l *Lab) stream(ctx context.Context, s *topo.Stream, r *StepResult) error {
	v, nodes, err := l.loadNodes(s.From, s.To)
	if err != nil {
		return err
	}
	var sockets [2]*net.UDPConn
	for i, node := range nodes {
		if sockets[i], err = v.listenUDP(node, familyOf(s.IPv6)); err != nil {
			return err
		}
		defer sockets[i].Close()
	}
	_ = sockets[1].SetReadBuffer(8 << 20) // as far as the host allows
	margin := max(200*time.Millisecond, 3*s.Every)
	flow := stream.Start(sockets[0], sockets[1], s.Every)
	pause(ctx, margin)
	if err = l.cause(ctx, s.Fault); err == nil && s.For == 0 {
		err = l.Wait(ctx)
	}
	if err == nil {
		pause(ctx, cmp.Or(s.For, margin))
	}
	if now, loadErr := l.load(); loadErr == nil { // the fault may have lengthened a delay
		margin += now.longestDelay()
	}
	result := flow.Stop(margin)
	r.Stream = &StreamResult{result.Sent, result.Lost, result.Outage, result.Recovered}
	r.Seen = fmt.Sprintf("an outage of %s; %d of %d packets lost", milliseconds(result.Outage), result.Lost, result.Sent)
	if !result.Recovered {
		r.Seen += "; not recovered"
	}
	var limits []string
	ok := true
	if s.MaxOutage != nil {
		limits, ok = append(limits, fmt.Sprint("an outage of at most ", *s.MaxOutage)), result.Recovered && result.Outage <= *s.MaxOutage
	}
	if s.MaxLost != nil {
		limits, ok = append(limits, fmt.Sprintf("at most %d packets lost", *s.MaxLost)), ok && result.Lost <= *s.MaxLost
	}
	r.Expected = strings.Join(limits, " and ")
	return cmp.Or(err, met(ok))
}

func milliseconds(d time.Duration) string { return fmt.Sprintf("%.2f ms", d.Seconds()*1000) }

func familyOf(ipv6 bool) Family {
	if ipv6 {
		return IPv6
	}
	return IPv4
}
