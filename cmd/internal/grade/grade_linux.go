package grade

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"emu/emu"
	"emu/topo"
)

// Options say how submissions are marked.
type Options struct {
	// Command is the shell command that starts a daemon in a submission's folder.
	Command string
	Set     Set
	// Timeout, unless zero, is how long routes may take to become right.
	Timeout time.Duration
	// Jobs, unless zero, is the most labs that run at once.
	Jobs int
	// Progress is told how many parts of the work are done.
	Progress func(done, total int)
}

// defaultJobs is several labs for each processor, since a lab mostly waits for timers.
func defaultJobs() int { return min(8*runtime.GOMAXPROCS(0), 64) }

// grader is one call of Run.
type grader struct {
	Options
	labs atomic.Int64
	// building has a token for each lab that is being built. That takes whole
	// processors, which the daemons of the other labs need to keep their timers.
	building chan struct{}
}

// Run marks the submission in each folder. An error means that the marking
// itself failed, and comes with no marks. Run removes its labs even if ctx ends.
func Run(ctx context.Context, dirs []string, o Options) ([]Mark, error) {
	g := &grader{Options: o, building: make(chan struct{}, runtime.GOMAXPROCS(0))}
	commands := make([]string, len(dirs))
	for i, dir := range dirs {
		absolute, err := findFolder(dir)
		if err != nil {
			return nil, err
		}
		commands[i] = confined(absolute, o.Command)
	}
	if err := g.checkMachine(ctx); err != nil {
		return nil, fmt.Errorf("this machine cannot run submissions: %w", err)
	}
	results, err := g.runAll(ctx, commands)
	if err != nil {
		return nil, err
	}
	marks := make([]Mark, len(dirs))
	for i, dir := range dirs {
		marks[i] = newMark(dir, slices.Concat(results[i]...))
	}
	return marks, nil
}

func findFolder(dir string) (string, error) {
	if _, err := os.ReadDir(dir); err != nil {
		return "", fmt.Errorf("a submission must be a folder that can be read: %w", err)
	}
	return filepath.Abs(dir)
}

// checkMachine looks for the peers' daemons, and confines a command that cannot fail,
// so that no submission is blamed for the machine.
func (g *grader) checkMachine(ctx context.Context) error {
	for _, s := range g.Set {
		if err := emu.CheckDaemons(s.topology); err != nil {
			return err
		}
	}
	lab, err := g.up(ctx, &topo.Topology{Nodes: []topo.Node{{Name: "r1", NoDaemon: true}}})
	if err != nil {
		return err
	}
	output, err := lab.Command(ctx, "r1", "/bin/sh", "-c", confined("/", "true")).CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%w: %s", err, strings.TrimSpace(string(output)))
	}
	return errors.Join(err, lab.Down(context.WithoutCancel(ctx)))
}

// runAll returns the results by submission and by series. It takes one series for all
// submissions before the next, so that a few which spin do not hold all the labs at once.
func (g *grader) runAll(ctx context.Context, commands []string) ([][][]Result, error) {
	results := make([][][]Result, len(commands))
	for i := range results {
		results[i] = make([][]Result, len(g.Set))
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(cmp.Or(g.Jobs, defaultJobs()))
	var done atomic.Int64
	for number, s := range g.Set {
		for i, command := range commands {
			group.Go(func() (err error) {
				if ctx.Err() == nil {
					results[i][number], err = g.runSeries(ctx, withDaemon(s.topology, command), s.cases)
				}
				g.Progress(int(done.Add(1)), len(g.Set)*len(commands))
				return cmp.Or(context.Cause(ctx), err)
			})
		}
	}
	err := group.Wait()
	return results, err
}

// labName differs between processes, and tells a submission nothing of its case.
func (g *grader) labName() string { return fmt.Sprintf("grade%d-%d", os.Getpid(), g.labs.Add(1)) }

// up builds a lab, and does not wait for its routes.
func (g *grader) up(ctx context.Context, t *topo.Topology) (*emu.Lab, error) {
	g.building <- struct{}{}
	defer func() { <-g.building }()
	t.Name = g.labName()
	return emu.Up(ctx, t, emu.Options{New: true, NoWait: true})
}
