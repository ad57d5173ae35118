package coretest

import (
	"net/netip"
	"testing"

	"emu/dvd/internal/core"
)

// Feed gives a router two packets on interface 1, and the first again, lets its
// timers run, and returns what it sent. It fails if the router would make its
// loop spin, or installs a route that it must not.
func Feed(t *testing.T, r core.Router, from netip.AddrPort, first, second []byte) []core.Packet {
	t.Helper()
	var out core.Output
	var now core.Time
	for _, payload := range append([][]byte{first, second, first}, make([][]byte, 20)...) {
		r.Receive(now, 1, from, payload)
		r.Announced(payload)
		next := r.Step(now, &out)
		if next <= now {
			t.Fatalf("deadline %v is not after %v", next, now)
		}
		now = next
	}
	for _, route := range out.Routes {
		if !core.Routable(route.Prefix) || route.Prefix != route.Prefix.Masked() {
			t.Fatalf("installed %+v", route)
		}
	}
	return out.Packets
}
