package wire

import (
	"context"
	"errors"
	"io/fs"
	"slices"

	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
)

// LayCable is [Lab.Lay] for one new cable of w. It leaves all others as they are, however damaged.
func (l Lab) LayCable(ctx context.Context, w spec.Wire, cable int) (made []int, err error) {
	n, err := namespace.Open(w.Netns, l.Mark)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errors.New("the lab's wire is gone; `emu up` makes it again")
	} else if err != nil {
		return nil, err
	}
	defer n.Close()
	ports := slices.DeleteFunc(portsOf(w), func(p port) bool { return p.cable != cable })
	for _, p := range ports {
		if err := l.plugIn(w, []port{p}); err != nil {
			return made, err
		}
		made = append(made, p.near.Index)
	}
	return made, raise(ctx, n, ports)
}

// Unplug deletes the interfaces with these indexes, or all of the lab's if none
// is given. It works from the wire's side, so it can delete nothing else of a node's.
func (l Lab) Unplug(w spec.Wire, plugs ...int) error {
	n, err := namespace.Open(w.Netns, l.Mark)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, namespace.ErrForeign) {
		return nil
	} else if err != nil {
		return err
	}
	defer n.Close()
	var ports []int
	for _, index := range plugs {
		ports = append(ports, PortIndex(index))
	}
	unwanted, err := listVeths(n, ports...)
	if err != nil {
		return err
	}
	return removeVeths(n, unwanted)
}
