package cluster

import (
	"context"

	"emu/dvd"
	"emu/emu/internal/spec"
)

// folder is a [spec.Folder] on a node's machine. On a lost one it has no events.
type folder struct {
	machine *Machine
	place
}

// place names one of a node's folders.
type place struct {
	Node int
	Kind folderKind
}

type folderKind int

const (
	daemonFolder folderKind = iota
	outputFolder
	endingsFolder
)

func (p *part) folder(at place) spec.Folder {
	switch at.Kind {
	case outputFolder:
		return p.Output(at.Node)
	case endingsFolder:
		endings, _ := p.Endings(at.Node)
		return endings
	default:
		return p.Daemon(at.Node)
	}
}

// Daemon returns the folder of a node's daemon. Only its methods make calls.
func (m *Machine) Daemon(node int) spec.Folder { return folder{m, place{node, daemonFolder}} }

// Output returns the folder of what a node's program has printed.
func (m *Machine) Output(node int) spec.Folder { return folder{m, place{node, outputFolder}} }

// Endings returns the folder of how a node's program has ended, and whether it has a program.
func (m *Machine) Endings(node int) (spec.Folder, bool) {
	return folder{m, place{node, endingsFolder}}, m.specs.Nodes[node].Program != nil
}

// question defines a call of a method that asks the daemon.
func question[Out any](name string, ask func(spec.Folder, context.Context) (Out, error)) func(context.Context, folder) (Out, error) {
	c := define(name, func(ctx context.Context, p *part, at place) (Out, error) { return ask(p.folder(at), ctx) })
	return func(ctx context.Context, f folder) (Out, error) {
		return c.on(ctx, f.machine, f.machine.machineOf(f.Node), f.place)
	}
}

var (
	askStatus  = question("daemon-status", spec.Folder.Status)
	askRoutes  = question("daemon-routes", spec.Folder.Routes)
	askVectors = question("daemon-vectors", spec.Folder.Vectors)
)

func (f folder) Status(ctx context.Context) (dvd.Status, error)    { return askStatus(ctx, f) }
func (f folder) Routes(ctx context.Context) ([]dvd.Route, error)   { return askRoutes(ctx, f) }
func (f folder) Vectors(ctx context.Context) ([]dvd.Vector, error) { return askVectors(ctx, f) }

type note struct {
	Place place
	Text  string
}

var noteCall = action("note", func(ctx context.Context, p *part, n note) error { return p.folder(n.Place).Note(ctx, n.Text) })

func (f folder) Note(ctx context.Context, text string) error {
	_, err := noteCall.on(ctx, f.machine, f.machine.machineOf(f.Node), note{f.place, text})
	return err
}

type readRequest struct {
	Place  place
	Cursor dvd.Cursor
}

type readReply[Out any] struct {
	Read   Out
	Cursor dvd.Cursor
}

// reading defines a call of a method that moves a cursor.
func reading[Out any](name string, read func(context.Context, spec.Folder, *dvd.Cursor) (Out, error)) func(folder, *dvd.Cursor) (Out, error) {
	c := define(name, func(ctx context.Context, p *part, q readRequest) (readReply[Out], error) {
		out, err := read(ctx, p.folder(q.Place), &q.Cursor)
		return readReply[Out]{out, q.Cursor}, err
	})
	return func(f folder, cursor *dvd.Cursor) (Out, error) {
		e, err := c.at(f.machine, f.Node, readRequest{f.place, *cursor})
		if err == nil {
			*cursor = e.Cursor
		}
		return e.Read, err
	}
}

var (
	readLog    = reading("log", func(_ context.Context, f spec.Folder, c *dvd.Cursor) ([]byte, error) { return f.Log(c) })
	readEvents = reading("events", func(_ context.Context, f spec.Folder, c *dvd.Cursor) ([]dvd.Event, error) { return f.Events(c) })
	readTrace  = reading("trace", func(ctx context.Context, f spec.Folder, c *dvd.Cursor) ([]dvd.Event, error) { return f.Trace(ctx, c) })
	skipEvents = reading("skip-events", func(_ context.Context, f spec.Folder, c *dvd.Cursor) (nothing, error) {
		f.SkipEvents(c)
		return nothing{}, nil
	})
)

func (f folder) Log(c *dvd.Cursor) ([]byte, error)         { return readLog(f, c) }
func (f folder) Events(c *dvd.Cursor) ([]dvd.Event, error) { return unlessLost(readEvents(f, c)) }

// SkipEvents leaves a failure for the next reading to report.
func (f folder) SkipEvents(c *dvd.Cursor) { _, _ = skipEvents(f, c) }

func (f folder) Trace(_ context.Context, c *dvd.Cursor) ([]dvd.Event, error) {
	return unlessLost(readTrace(f, c))
}
