package lab

import (
	"context"
	"io"
	"os/exec"

	"emu/emu/internal/capture"
	"emu/emu/internal/reconcile"
	"emu/emu/internal/spec"
	"emu/emu/internal/traffic"
	"emu/emu/internal/verdict"
	"emu/emu/internal/wire"
)

// Machine is where a lab runs: this machine's kernel, or all those of a cluster.
// [reconcile.Machine] describes the methods.
type Machine interface {
	verdict.Machine
	traffic.Machine

	// These find what would stop a change.
	CheckNames(ctx context.Context) error
	CheckSuites() error
	CheckWire() error
	CheckLimits(reconcile.Growth) error
	ChooseEngine() (spec.Engine, error)
	ChooseBackend() (spec.Backend, error)

	// These change the lab.
	Apply(ctx context.Context, scope spec.Scope, progress spec.Progress) error
	Switch(node, index int, up bool) error
	Settle(ctx context.Context) error
	Remove() error

	// These are about the nodes' own files.
	ReadSources() error
	PlacedFiles() (reconcile.Files, error)
	FileChanges(found reconcile.Files) []string
	RestoreFiles(found reconcile.Files)
	SettleFiles() error

	// These are about what runs in nodes.
	Command(ctx context.Context, node int, words []string) (*exec.Cmd, error)
	DaemonPID(node int) (int, error)
	DaemonPIDs() ([]int, error)
	Output(node int) spec.Folder
	Endings(node int) (spec.Folder, bool)
	EndedScripts() (map[int]spec.Outcome, error)
	LeaveScriptEnded(node int, outcome spec.Outcome) error

	// These look at frames and routes.
	UsesRelay() bool
	RelayStats(ctx context.Context) (wire.Stats, error)
	ResetRelayStats(ctx context.Context) error
	ShowCable(ctx context.Context, id int) ([2]wire.Direction, error)
	CableCounts(ctx context.Context) (map[int]wire.Count, error)
	Capture(ctx context.Context, node int, w io.Writer, r reconcile.Recording) (capture.Counts, error)
	WatchRoutes(nodes []int, ipv6 bool) spec.RouteWatcher
}
