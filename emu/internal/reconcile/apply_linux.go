package reconcile

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"

	"emu/emu/internal/namespace"
	"emu/emu/internal/parallel"
	"emu/emu/internal/spec"
)

// job is one call of Apply.
type job struct {
	*Machine
	spec.Scope
	progress spec.Progress

	// mutex guards macs, and serialises progress.
	mutex sync.Mutex
	// macs holds the present address of interfaces that are older than the job, by index.
	macs map[int]net.HardwareAddr
	// made holds the indexes of the interfaces that the job has made.
	made   []int
	launch *launch
}

// Apply makes the machine match the specs, within a scope. The lab must be locked.
func (m *Machine) Apply(ctx context.Context, scope spec.Scope, progress spec.Progress) (err error) {
	j := &job{Machine: m, Scope: scope, progress: progress, macs: map[int]net.HardwareAddr{}}
	if scope.Whole {
		j.Nodes = m.everyNode()
	}
	isElsewhere := func(node int) bool { return !m.lab.IsHere(node) }
	j.Nodes = slices.DeleteFunc(slices.Clone(j.Nodes), isElsewhere)
	j.Revive = slices.DeleteFunc(slices.Clone(j.Revive), isElsewhere)
	j.launch, err = m.newLaunch()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, j.launch.close()) }()
	for _, run := range j.steps() {
		if err := run(ctx); err != nil {
			return err
		}
	}
	return nil
}

// step is one stage of a job.
type step func(context.Context) error

// steps lists the job's stages in order: first those that its scope calls for, then those of every job.
func (j *job) steps() []step {
	var first []step
	switch {
	case j.Whole:
		first = []step{
			j.endFrozenWire, j.endSpareDaemons, j.retire,
			j.boundViews, j.publishNames, j.placeFiles,
			j.prepareContainers, j.makeNodes, j.layCables,
		}
	case j.Joins != "" || j.Leaves != "":
		first = []step{j.readMACs, j.retire, j.plugGuest, j.publishNames}
	default:
		first = []step{j.readMACs}
	}
	// Shaping comes before interfaces are raised, so that no packet crosses an unshaped link.
	return append(first,
		j.shapeCables, j.mendNodes, j.tuneNodes, j.serveWire,
		j.syncServices, j.mendLinkLocal, j.settleSuites, j.syncContainers,
	)
}

// each runs one stage for some nodes in parallel, and reports its progress.
func (j *job) each(ctx context.Context, stage string, nodes []int, f func(node int) error) error {
	done := 0
	return parallel.For(ctx, len(nodes), func(i int) error {
		err := f(nodes[i])
		j.mutex.Lock()
		defer j.mutex.Unlock()
		done++
		j.progress.Report(stage, done, len(nodes))
		return err
	})
}

// enterEach is each, with the namespace open. A missing node is passed over unless
// the job is whole: status reports it, and it does not bar faults next door.
// So is a guest that has gone, unless it was about to join.
func (j *job) enterEach(ctx context.Context, stage string, f func(node int, n *namespace.Namespace) error) error {
	return j.each(ctx, stage, j.Nodes, func(node int) error {
		err := j.enter(node, func(n *namespace.Namespace) error { return f(node, n) })
		want := &j.lab.Nodes[node]
		isNeeded := j.Whole && want.Guest == nil || want.Name == j.Joins
		if !isNeeded && errors.Is(err, spec.ErrMissing) {
			return nil
		}
		return err
	})
}

func (j *job) makeNodes(ctx context.Context) error {
	isNew := make([]bool, len(j.lab.Nodes))
	err := j.each(ctx, "namespaces", j.Nodes, func(node int) error {
		if j.lab.Nodes[node].Guest != nil {
			return j.reuseGuest(node)
		}
		err := j.enter(node, func(n *namespace.Namespace) error { return j.reuseNode(node, n) })
		if errors.Is(err, spec.ErrMissing) {
			isNew[node] = true
			return j.createNode(node, "")
		}
		return err
	})
	if err != nil {
		return err
	}
	j.launch.prepare(ctx, slices.DeleteFunc(slices.Clone(j.Revive), func(node int) bool {
		want := &j.lab.Nodes[node]
		return !isNew[node] || want.Daemon == nil || want.Stopped
	}))
	return nil
}

// reuseNode makes an existing namespace ready for new cables.
func (j *job) reuseNode(node int, n *namespace.Namespace) error {
	links, err := listLinks(n)
	if err != nil {
		return err
	}
	if err := removeDirectLinks(n, links); err != nil {
		return err
	}
	j.rememberMACs(node, links)
	return j.mendSysctls(node, n, links)
}

func (m *Machine) mendSysctls(node int, n *namespace.Namespace, links linkTable) error {
	differences, err := compareSysctls(n, m.settingsOf(&m.lab.Nodes[node], links), spec.Cosmetic)
	if err != nil {
		return err
	}
	return mend(n, differences)
}

// createNode makes a node's namespace, or adopts the one at a path.
func (m *Machine) createNode(node int, adopted string) error {
	want := &m.lab.Nodes[node]
	// A namespace deleted by hand lives on, nameless, around its processes.
	if err := errors.Join(m.endDaemon(node), m.programs(node).End(), m.forgetTuning(node)); err != nil {
		return err
	}
	if err := namespace.Remove(want.Netns, m.lab.Mark); err != nil {
		return err
	}
	return namespace.Create(want.Netns, m.lab.Mark, adopted, func() error { return writeSysctls(want.Sysctls) })
}

// readMACs reads the neighbours of the interfaces in scope, which may lie beyond a switch.
func (j *job) readMACs(ctx context.Context) error {
	var nodes []int
	for _, node := range j.Nodes {
		for _, iface := range j.lab.Nodes[node].Interfaces {
			if !j.covers(iface.Index) {
				continue
			}
			for _, peer := range iface.Peers {
				nodes = append(nodes, peer.Node)
			}
		}
	}
	slices.Sort(nodes)
	return j.each(ctx, "interfaces", slices.Compact(nodes), j.readNodeMACs)
}

func (j *job) readNodeMACs(node int) error {
	err := j.enter(node, func(n *namespace.Namespace) error {
		links, err := listLinks(n)
		j.rememberMACs(node, links)
		return err
	})
	if errors.Is(err, spec.ErrMissing) {
		return nil
	}
	return err
}

func (j *job) rememberMACs(node int, links linkTable) {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	for _, iface := range j.lab.Nodes[node].Interfaces {
		willBeReset := iface.FixedMAC && j.covers(iface.Index)
		if link := links.plug(iface); link != nil && !willBeReset {
			j.macs[iface.Index] = links.speaker(link).HardwareAddr
		}
	}
}

func (j *job) layCables(ctx context.Context) (err error) {
	j.made, err = j.wire.Lay(ctx, j.presentWire(), func(done, total int) { j.progress.Report("links", done, total) })
	for _, index := range j.made {
		delete(j.macs, index)
	}
	return err
}

func (j *job) shapeCables(ctx context.Context) error {
	if j.Whole {
		return j.wire.Shape(ctx, j.lab.Wire, nil)
	}
	if len(j.Cables) == 0 {
		return nil
	}
	return j.wire.Shape(ctx, j.lab.Wire, j.Cables)
}

func (j *job) serveWire(ctx context.Context) error { return j.wire.Serve(ctx, j.lab.Wire) }

func (j *job) covers(index int) bool { return j.Whole || slices.Contains(j.Interfaces, index) }

func (j *job) mendNodes(ctx context.Context) error {
	if !j.Whole && len(j.Interfaces) == 0 {
		return nil
	}
	return j.enterEach(ctx, "addresses", j.mendNode)
}

func (j *job) mendNode(node int, n *namespace.Namespace) error {
	want := &j.lab.Nodes[node]
	have, err := readNode(n, want)
	if err != nil {
		return err
	}
	if want.Guest != nil && j.covers(want.Guest.Index) && have.links.plug(want.Interfaces[0]) != nil {
		if err := j.mendSysctls(node, n, have.links); err != nil {
			return err
		}
	}
	// What empties the neighbour tables is mended before they are filled.
	first := slices.DeleteFunc(have.compare(want), func(d difference) bool { return !d.resets || !j.covers(d.index) })
	if len(first) > 0 {
		if err := mend(n, first); err != nil {
			return err
		}
		have, err = readNode(n, want)
		if err != nil {
			return err
		}
	}
	for _, iface := range want.Interfaces {
		if j.covers(iface.Index) && have.links.plug(iface) != nil {
			if err := seedNeighbours(n, iface, j.macs); err != nil {
				return fmt.Errorf("add the neighbours of %s in %s: %w", iface.Name, n.Name, err)
			}
		}
	}
	outOfScope := func(d difference) bool {
		return !j.covers(d.index) || d.upDown && !j.Whole && !slices.Contains(j.made, d.index)
	}
	return mend(n, slices.DeleteFunc(have.compare(want), outOfScope))
}

func (j *job) syncServices(ctx context.Context) error {
	j.launch.spawning.Wait()
	revive := make([]bool, len(j.lab.Nodes))
	for _, node := range j.Revive {
		revive[node] = true
	}
	err := j.each(ctx, "daemons", j.Nodes, func(node int) error {
		if err := j.syncNode(ctx, node, revive[node], j.launch); err != nil {
			return fmt.Errorf("node %s: %w", j.lab.Nodes[node].Name, err)
		}
		return nil
	})
	return errors.Join(err, j.launch.close())
}
