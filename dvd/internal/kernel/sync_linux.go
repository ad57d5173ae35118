package kernel

import (
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"

	"emu/dvd/internal/core"
)

// errYielded reports a route that is left out for another program's.
var errYielded = errors.New("another program has a route at the same kernel metric")

// survey is how the kernel's routes at our metric compare with the wanted ones.
type survey struct {
	// right holds the prefixes whose wanted route is there.
	right core.PrefixMap[bool]
	// taken holds the wanted prefixes that another program routes.
	taken map[netip.Prefix]bool
	// surplus lists the routes that must go if they are ours.
	surplus []kernelRoute
}

// Sync reads the kernel's table and mends every difference. A prefix that another
// program routes at our metric is left to it, which is reported once.
func (t *Table) Sync() error {
	clear(t.resolved)
	s, err := t.survey()
	if err != nil {
		return err
	}
	for _, r := range s.surplus {
		t.remove(r.prefix, r.routeType, r.target())
	}
	if len(s.surplus) > 0 && t.wanted.Len() > 0 {
		// Only a second look tells which paths of a multipath route were ours.
		t.flush()
		s, err = t.survey()
		if err != nil {
			return err
		}
	}
	var newlyTaken []netip.Prefix
	for prefix := range t.wanted.All {
		want, _ := t.want(prefix)
		switch {
		case s.taken[prefix] && s.right.Get(prefix):
			t.remove(prefix, want.routeType(), want)
		case !s.taken[prefix] && !s.right.Get(prefix):
			t.add(prefix, want, unix.NLM_F_EXCL)
		}
		if s.taken[prefix] && !t.yielded[prefix] {
			newlyTaken = append(newlyTaken, prefix)
		}
	}
	t.yielded = s.taken
	return errors.Join(t.finish(), yieldError(newlyTaken))
}

func yieldError(prefixes []netip.Prefix) error {
	const maxNamed = 10
	switch {
	case len(prefixes) == 0:
		return nil
	case len(prefixes) > maxNamed:
		return fmt.Errorf("not routing %v and %d more: %w", prefixes[:maxNamed], len(prefixes)-maxNamed, errYielded)
	}
	return fmt.Errorf("not routing %v: %w", prefixes, errYielded)
}

func (t *Table) survey() (survey, error) {
	s := survey{taken: map[netip.Prefix]bool{}}
	err := t.socket.dump(unix.RTM_GETROUTE, make([]byte, unix.SizeofRtMsg), func(_ uint16, body []byte) {
		r, ok := parseRoute(body)
		if !ok || r.priority != t.owner.metric(r.prefix) {
			return
		}
		want, wanted := t.want(r.prefix)
		// IPv6 joins routes of one metric into a multipath route, and shows only
		// the tag of the first. Any of its paths may be ours.
		joined := r.prefix.Addr().Is6() && len(r.paths) > 0
		switch {
		case wanted && r.protocol == t.owner.Tag && want.matches(r):
			s.right.Set(r.prefix, true)
			return
		case joined:
			for _, path := range r.paths {
				s.surplus = append(s.surplus, kernelRoute{prefix: r.prefix, routeType: r.routeType, hop: path})
			}
		case r.protocol == t.owner.Tag:
			s.surplus = append(s.surplus, r)
		}
		if wanted && (joined || r.protocol != t.owner.Tag) {
			s.taken[r.prefix] = true
		}
	})
	if err != nil {
		return survey{}, fmt.Errorf("list routes: %w", err)
	}
	return s, nil
}
