package reconcile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"emu/emu/internal/spec"
)

func TestAnEarlierRunsMarkerIsGoneOnceTheScriptHasStarted(t *testing.T) {
	l := newTestLab(t, "nodes: {A: {}, H: {kind: host, run: sleep 600}}\nlinks: [A H]")
	const host = 1
	// This script leaves the marker alone, like one that has yet to reach its first command.
	marker := filepath.Join(t.TempDir(), "finished")
	must(t, os.WriteFile(marker, nil, 0o600))
	l.lab.Nodes[host].Program.Marker = marker
	must(t, l.Apply(t.Context(), spec.Scope{Nodes: []int{host}, Revive: []int{host}}, nil))
	if _, err := os.Stat(marker); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the marker is still there (%v)", err)
	}
}
