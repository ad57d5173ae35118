package cluster

import (
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"emu/emu/internal/reconcile"
	"emu/emu/internal/spec"
)

// The machines need no shared folder, so they are sent copies. Each lies at its own path, below one of these.
const (
	// sourceCopies holds the sources of the nodes' files.
	sourceCopies = agentHome + "/sources"
	// folderCopies holds the folders of the topology and the scenario, where the machine lacks them.
	folderCopies = agentHome + "/folder"
)

// Copies take memory on every machine. A folder may hold much that is not the lab's.
const (
	mostSources = 256 << 20
	mostFolder  = 16 << 20
)

// useCopies makes specs name this machine's copies.
func useCopies(specs *spec.Lab) {
	for i := range specs.Nodes {
		node := &specs.Nodes[i]
		node.Files = maps.Clone(node.Files)
		for target, source := range node.Files {
			node.Files[target] = filepath.Join(sourceCopies, source)
		}
		if node.Program != nil {
			node.Program.Dir = folderHere(node.Program.Dir)
		}
		if node.Throwaway != nil {
			node.Throwaway.Dir = folderHere(node.Throwaway.Dir)
		}
	}
}

// folderHere returns this machine's copy of a folder, or else the folder itself.
func folderHere(dir string) string {
	own := filepath.Join(folderCopies, dir)
	if _, err := os.Stat(own); err != nil || dir == "" {
		return dir
	}
	return own
}

var sourcesCall = define("sources", func(_ context.Context, p *part, archive []byte) (reconcile.Files, error) {
	if err := os.RemoveAll(sourceCopies); err != nil {
		return nil, err
	}
	if err := unpack(archive, sourceCopies); err != nil {
		return nil, err
	}
	err := p.ReadSources()
	return p.Placement.Files, err
})

// ReadSources sends the sources to the machines first.
func (m *Machine) ReadSources() error {
	var sources []string
	for _, node := range m.specs.Nodes {
		sources = slices.AppendSeq(sources, maps.Values(node.Files))
	}
	slices.Sort(sources)
	archive, err := pack(slices.Compact(sources), mostSources, func(string) bool { return true })
	if err != nil {
		return fmt.Errorf("send the nodes' files to the machines: %w", err)
	}
	m.whole.Placement.Files, err = merged(sourcesCall.onAll(context.Background(), m, archive))
	return err
}

type listing struct {
	Dir   string
	Names []string
}

var hasFolderCall = define("has-folder", func(_ context.Context, _ *part, l listing) (bool, error) {
	isMissing := func(name string) bool {
		_, err := os.Lstat(filepath.Join(l.Dir, name))
		return err != nil
	}
	return !slices.ContainsFunc(append(l.Names, "."), isMissing), nil
})

type folderCopy struct {
	Dir     string
	Archive []byte
}

// The old copy is written over and not removed, since scripts are running in it.
var folderCall = action("folder", func(_ context.Context, p *part, c folderCopy) error {
	defer p.agent.forgetStates()
	if err := os.MkdirAll(filepath.Join(folderCopies, c.Dir), 0o755); err != nil {
		return err
	}
	return unpack(c.Archive, folderCopies)
})

// ShipFolder sends a folder in which commands will run to the machines that lack it. It leaves out hidden files.
func (m *Machine) ShipFolder(dir string, notify func(string)) error {
	ctx := context.Background()
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil // there is no such folder here either
	}
	here := listing{Dir: dir}
	for _, entry := range entries {
		here.Names = append(here.Names, entry.Name())
	}
	has, err := hasFolderCall.onAll(ctx, m, here)
	maps.DeleteFunc(has, func(_ int, hasIt bool) bool { return hasIt })
	if err != nil || len(has) == 0 {
		return err
	}
	archive, err := pack([]string{dir}, mostFolder, func(name string) bool { return !strings.HasPrefix(name, ".") })
	if err != nil {
		notify(fmt.Sprintf("warning: the machines lack %s, and it cannot be sent (%v); commands run in an empty folder", dir, err))
	}
	_, err = folderCall.onEach(ctx, m, slices.Collect(maps.Keys(has)), folderCopy{dir, archive})
	return err
}

var placedFilesCall = define("placed-files", func(_ context.Context, p *part, _ nothing) (reconcile.Files, error) { return p.PlacedFiles() })

// PlacedFiles gathers those of all machines.
func (m *Machine) PlacedFiles() (reconcile.Files, error) {
	return merged(placedFilesCall.onAll(context.Background(), m, nothing{}))
}

// FileChanges needs no machine.
func (m *Machine) FileChanges(found reconcile.Files) []string { return m.whole.FileChanges(found) }

// RestoreFiles needs no machine until the next Apply.
func (m *Machine) RestoreFiles(found reconcile.Files) { m.whole.RestoreFiles(found) }

var settleFilesCall = change("settle-files", func(_ context.Context, p *part, _ nothing) error { return p.SettleFiles() })

// SettleFiles acts on every machine.
func (m *Machine) SettleFiles() error {
	return settleFilesCall.everywhere(context.Background(), m, nothing{})
}
