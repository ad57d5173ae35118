package grade

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"emu/emu"
	"emu/topo"
)

const (
	// defaultTimeout is ample for counting to infinity, even with no triggered updates.
	defaultTimeout = 60 * interval
	// settlingLooks, an interval apart, outlast the three intervals after which a route times out.
	settlingLooks = 6
	longestPause  = time.Second

	shownProblems = 3
	shownLines    = 5
)

// watch judges one lab. Its methods say what was wrong, or return "". They blame the
// submission for a lab that cannot be read or changed, since it can break its nodes.
type watch struct {
	lab     *emu.Lab
	timeout time.Duration
}

// apply makes a change, and lets the routes settle.
func (w watch) apply(ctx context.Context, c change) string {
	for _, fault := range c.faults {
		if step := w.lab.Step(ctx, topo.Step{Fault: &fault}); !step.Passed {
			return step.Error
		}
	}
	return w.settle(ctx)
}

// settle waits until the routes are right at settlingLooks looks in a row. Only the
// pauses between looks count as time, so a machine that is short of processors allows more.
func (w watch) settle(ctx context.Context) string {
	streak, wereRight := 0, false
	for waited := time.Duration(0); ctx.Err() == nil; {
		status, err := w.lab.Status(ctx)
		if err != nil {
			return err.Error()
		}
		if ended := w.endedDaemon(ctx, status); ended != "" {
			return ended
		}
		switch {
		case status.Converged:
			streak++
			wereRight = true
		case waited < w.timeout:
			streak = 0
		case wereRight:
			return fmt.Sprint("the routes became right, but did not stay so within ", w.timeout, w.problems(ctx, status))
		default:
			return fmt.Sprint("the routes were not right within ", w.timeout, w.problems(ctx, status))
		}
		if streak == settlingLooks {
			return ""
		}
		pause := interval
		if !wereRight { // a look costs as much as many of a daemon's intervals
			pause = min(max(interval, waited/2), longestPause)
		}
		time.Sleep(pause)
		waited += pause
	}
	return ctx.Err().Error()
}

// endedDaemon looks for a daemon that has ended, whose routes may well be right still.
func (w watch) endedDaemon(ctx context.Context, status *emu.Status) string {
	for _, node := range status.Nodes {
		if node.State == emu.NodeRunning && node.Program != nil && node.Program.State != emu.ProgramRunning {
			return "the daemon of " + node.Name + " " + node.Program.String() + w.log(ctx, node.Name)
		}
	}
	return ""
}

// problems lists the worst, and the log of the node that has the first.
func (w watch) problems(ctx context.Context, status *emu.Status) (text string) {
	shown := status.Problems[:min(len(status.Problems), shownProblems)]
	for _, problem := range shown {
		text += "\n  " + problem.Text
	}
	if more := status.ProblemCount - len(shown); more > 0 {
		text += fmt.Sprintf("\n  and %d more", more)
	}
	return text + w.log(ctx, cmp.Or(shown[0].Node, status.Nodes[0].Name))
}

func (w watch) log(ctx context.Context, node string) string {
	var log strings.Builder
	if err := w.lab.Log(ctx, node, false, &log); err != nil || log.Len() == 0 {
		return ""
	}
	return "\nthe log of " + node + " ends:\n" + tail(log.String())
}

// tail returns the last few lines, indented.
func tail(text string) string {
	lines := strings.Split(strings.TrimSpace(text), "\n")
	return "  " + strings.Join(lines[max(len(lines)-shownLines, 0):], "\n  ")
}
