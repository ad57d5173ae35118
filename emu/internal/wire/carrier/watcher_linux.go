package carrier

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
)

// Cable names the four interfaces of a link by index.
type Cable struct {
	// Ports are in the wire, and each leads to the end at the same place in Ends.
	Ports, Ends [2]int
	// Crosses is set if the second port and end are on another machine.
	Crosses bool `json:",omitzero"`
}

// Watcher passes carriers on, in the namespace of its process.
type Watcher struct {
	events *events

	// mu guards what follows, and is held from taking an event to acting on it.
	mu     sync.Mutex
	kernel kernel
	cables []Cable
	// byIndex finds the cables that an event may be about. An event only causes
	// a fresh look, so one about another interface with that index does no harm.
	byIndex map[int][]Cable
	// stale cables may break the rule. Starting ones keep it, but may not carry frames yet.
	stale, starting map[Cable]bool
	// farUp tells, by their ports, which ends on other machines are up, as far as that is known.
	farUp map[int]bool
	// tell is told whether this machine's end of a cable that crosses is up.
	tell func(port int, up bool)
}

// New returns a watcher of no cables. tell may be nil if none will cross to another machine.
func New(tell func(port int, up bool)) (*Watcher, error) {
	wire, err := namespace.Own()
	if err != nil {
		return nil, err
	}
	events, err := subscribe()
	if err != nil {
		wire.Close()
		return nil, err
	}
	return &Watcher{
		events:   events,
		tell:     tell,
		kernel:   kernel{wire},
		stale:    map[Cable]bool{},
		starting: map[Cable]bool{},
	}, nil
}

// Run acts on events for as long as the process lives, unless it fails.
func (w *Watcher) Run() error {
	for {
		if err := w.events.await(); err != nil {
			return err
		}
		w.catchUpOrWarn()
	}
}

// catchUpOrWarn keeps one cable's trouble from ending the process that serves all the others.
func (w *Watcher) catchUpOrWarn() {
	if _, err := w.catchUp(); err != nil {
		slog.Warn("cannot pass a carrier on", "error", err)
		time.Sleep(100 * time.Millisecond)
	}
}

// SetFarEnds acts on which ends on other machines are up, by their ports. It keeps the map.
func (w *Watcher) SetFarEnds(up map[int]bool) {
	w.mu.Lock()
	for port, isUp := range up {
		if was, known := w.farUp[port]; !known || was != isUp {
			for _, c := range w.byIndex[port] {
				w.stale[c] = true
			}
		}
	}
	w.farUp = up
	w.mu.Unlock()
	w.catchUpOrWarn()
}

// Watch replaces the cables. They are in order once [Watcher.Settle] has returned.
func (w *Watcher) Watch(cables []Cable) {
	w.mu.Lock()
	defer w.mu.Unlock()
	known := w.byIndex
	w.cables, w.byIndex = cables, map[int][]Cable{}
	for _, c := range cables {
		for _, index := range []int{c.Ports[0], c.Ports[1], c.Ends[0], c.Ends[1]} {
			w.byIndex[index] = append(w.byIndex[index], c)
		}
		if !slices.Contains(known[c.Ports[0]], c) {
			w.stale[c] = true
		}
	}
	forgotten := func(c Cable, _ bool) bool { return !slices.Contains(w.byIndex[c.Ports[0]], c) }
	maps.DeleteFunc(w.stale, forgotten)
	maps.DeleteFunc(w.starting, forgotten)
}

// Settle returns once every change made before the call has been passed on, and
// the cables that have a carrier carry frames.
func (w *Watcher) Settle() error {
	const patience = 30 * time.Second
	for start := time.Now(); time.Since(start) < patience; {
		w.mu.Lock()
		maps.Copy(w.stale, w.starting)
		w.mu.Unlock()
		settled, err := w.catchUp()
		if settled || err != nil {
			return err
		}
		time.Sleep(200 * time.Microsecond)
	}
	return fmt.Errorf("the links' carriers did not settle within %v", patience)
}

// catchUp acts on the events that are waiting, and reports whether no cable is starting.
func (w *Watcher) catchUp() (settled bool, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	missed, err := w.events.drain(func(index int) {
		for _, c := range w.byIndex[index] {
			w.stale[c] = true
		}
	})
	if missed {
		for _, c := range w.cables {
			w.stale[c] = true
		}
	}
	for c := range w.stale {
		err = errors.Join(err, w.pass(c))
	}
	clear(w.stale)
	return len(w.starting) == 0, err
}

// pass raises or lowers each port of a cable, so that it is up while the other side's end is.
func (w *Watcher) pass(c Cable) (err error) {
	var ports, ends [2]link
	for side, index := range c.Ports {
		if c.Crosses && side == 1 {
			break
		}
		ports[side], err = w.kernel.get(here, index)
		if err != nil {
			return err
		}
		if ports[side].hasCarrier() && !w.starting[c] {
			ends[side] = link{flags: unix.IFF_UP} // or the port would have no carrier
			continue
		}
		ends[side], err = w.kernel.endOf(ports[side])
		if err != nil {
			return err
		}
	}
	if c.Crosses {
		w.tell(c.Ports[0], ends[0].up())
		ends[1] = w.farEnd(c, ports[0])
	}
	delete(w.starting, c)
	for side, port := range ports {
		want := ends[1-side].up()
		change := port.exists() && port.up() != want
		if change {
			if err := w.kernel.setUp(port.index, want); err != nil {
				return err
			}
		}
		if change || port.starting || ends[side].starting {
			w.starting[c] = true
		}
	}
	return nil
}

// farEnd stands for an end on another machine. Until that is known, the port stays as it is.
func (w *Watcher) farEnd(c Cable, port link) link {
	if up, known := w.farUp[c.Ports[1]]; up || !known && port.up() {
		return link{flags: unix.IFF_UP}
	}
	return link{}
}
