package reconcile

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
)

// goneError is [spec.ErrMissing] for a guest, which emu cannot make again.
type goneError struct{ guest *spec.Guest }

func (e goneError) Error() string {
	return fmt.Sprintf("guest %s (%s) is gone; `emu detach %[1]s` removes it", e.guest.Name, e.guest.Source)
}

func (goneError) Is(target error) bool { return target == spec.ErrMissing }

// IsGone reports whether a node is a guest that has vanished.
func (m *Machine) IsGone(node int) bool {
	return m.lab.Nodes[node].Guest != nil && errors.Is(m.enter(node, func(*namespace.Namespace) error { return nil }), spec.ErrMissing)
}

// nameGuest gives a guest's namespace the name of its node.
func (m *Machine) nameGuest(node int) error {
	want := &m.lab.Nodes[node]
	return namespace.Link(want.Netns, m.lab.Mark, m.nodeDir(want.Name), want.Guest.Path, want.Guest.ID)
}

// reuseGuest is reuseNode for a guest. A roll-back finds one without its name.
func (j *job) reuseGuest(node int) error {
	if j.IsGone(node) {
		if err := j.nameGuest(node); err != nil {
			return err
		}
	}
	return j.readNodeMACs(node)
}

// plugGuest makes the cable of the guest that joins.
func (j *job) plugGuest(ctx context.Context) (err error) {
	node := slices.IndexFunc(j.lab.Nodes, func(n spec.Node) bool { return n.Name == j.Joins })
	if node < 0 {
		return nil
	}
	if err := j.nameGuest(node); err != nil {
		return err
	}
	j.made, err = j.wire.LayCable(ctx, j.lab.Wire, j.Cables[0])
	return err
}

// UnplugGuest deletes a guest's interface, and the one at the other end of its cable.
func (m *Machine) UnplugGuest(node int) error {
	iface := m.lab.Nodes[node].Interfaces[0]
	return m.wire.Unplug(m.lab.Wire, iface.Index, iface.FarEnd)
}

// goneGuests returns the guests that have vanished, by name.
func (m *Machine) goneGuests() map[string]*spec.Guest {
	gone := map[string]*spec.Guest{}
	for _, node := range m.lab.Guests() {
		if m.IsGone(node) {
			want := &m.lab.Nodes[node]
			gone[want.Name] = want.Guest
		}
	}
	return gone
}

// presentWire is the wire without the cables of guests that are gone.
func (m *Machine) presentWire() spec.Wire {
	wire := m.lab.Wire
	if gone := m.goneGuests(); len(gone) > 0 {
		wire.Cables = slices.DeleteFunc(slices.Clone(wire.Cables), func(c spec.Cable) bool { return gone[c.Plugs[0].Node] != nil })
	}
	return wire
}

// CheckGuest says how a guest's interface, addresses and routes differ from its spec.
func (m *Machine) CheckGuest(node int) (drift []string, gone bool, err error) {
	want := &m.lab.Nodes[node]
	err = m.enter(node, func(n *namespace.Namespace) error {
		have, err := readNode(n, want)
		if err != nil {
			return err
		}
		if iface := want.Interfaces[0]; have.links.plug(iface) == nil {
			drift = append(drift, iface.Name+" has been deleted")
		}
		for _, d := range have.compare(want) {
			drift = append(drift, d.text)
		}
		return nil
	})
	if errors.Is(err, spec.ErrMissing) {
		return nil, true, nil
	}
	return drift, false, err
}
