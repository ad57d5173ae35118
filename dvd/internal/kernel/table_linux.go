package kernel

import (
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"

	"emu/dvd/internal/core"
)

// Priority is the kernel metric of all our routes. A user's route to the same
// prefix, at the default of 0 for IPv4, is a separate entry and wins.
const Priority = 100

// batchSize keeps a batch, and an error for each of its requests, within a
// socket buffer of the default size.
const batchSize = 12 << 10

// hop is where a route leads. The zero hop rejects packets, and one with no
// gateway leads to the destination itself.
type hop struct {
	index   int
	gateway netip.Addr
}

// Table keeps one protocol's routes in the main table equal to the wanted ones.
// It implements the Table of package loop.
type Table struct {
	namespace Namespace
	socket    *rtnetlink
	protocol  uint8
	wanted    map[netip.Prefix]hop
	// taken holds the prefixes that someone else routes at our priority.
	taken map[netip.Prefix]bool
	// resolved holds the gateways whose link-layer address has been asked for.
	resolved map[hop]bool
	// failure is the last error of the batches sent so far.
	failure error
}

// OpenTable manages the routes that carry a protocol's tag.
func OpenTable(ns Namespace, protocol uint8) (*Table, error) {
	socket, err := openRtnetlink(ns, 0)
	if err != nil {
		return nil, err
	}
	return &Table{namespace: ns, socket: socket, protocol: protocol, wanted: map[netip.Prefix]hop{}, resolved: map[hop]bool{}}, nil
}

// Apply makes changes. After an error the table needs a Sync.
func (t *Table) Apply(changes []core.Route) error {
	for _, r := range changes {
		old, had := t.wanted[r.Prefix]
		next := hop{r.Interface, r.NextHop}
		withdrawn := r.Metric == core.Unreachable && !r.Reject
		switch {
		case withdrawn && had:
			delete(t.wanted, r.Prefix)
			t.remove(r.Prefix)
		case !withdrawn && (!had || next != old):
			t.wanted[r.Prefix] = next
			t.write(r.Prefix, next)
		}
	}
	return t.finish()
}

// Sync reads the kernel's table and mends every difference.
func (t *Table) Sync() error {
	right := make(map[netip.Prefix]bool, len(t.wanted))
	var surplus []netip.Prefix
	t.taken = map[netip.Prefix]bool{}
	clear(t.resolved)
	err := t.socket.dump(unix.RTM_GETROUTE, unix.SizeofRtMsg, func(_ uint16, body []byte) {
		r, ok := parseRoute(body)
		if !ok || r.priority != Priority {
			return
		}
		want, wanted := t.wanted[r.prefix]
		switch {
		case r.protocol != t.protocol:
			t.taken[r.prefix] = true
		case !wanted:
			surplus = append(surplus, r.prefix)
		case want == r.hop:
			right[r.prefix] = true
		}
	})
	if err != nil {
		return fmt.Errorf("list routes: %w", err)
	}
	for _, prefix := range surplus {
		t.remove(prefix)
	}
	for prefix, want := range t.wanted {
		if !right[prefix] {
			t.write(prefix, want)
		}
	}
	return t.finish()
}

// Close removes all our routes.
func (t *Table) Close() error {
	defer t.socket.close()
	clear(t.wanted)
	return t.Sync()
}

func (t *Table) write(prefix netip.Prefix, h hop) {
	if t.taken[prefix] {
		return
	}
	const flags = unix.NLM_F_CREATE | unix.NLM_F_REPLACE
	if h == (hop{}) {
		t.begin(unix.RTM_NEWROUTE, flags, prefix, unix.RTN_UNREACHABLE, 0)
		return
	}
	if !h.gateway.IsValid() {
		t.begin(unix.RTM_NEWROUTE, flags, prefix, unix.RTN_UNICAST, 0)
		t.socket.addNumber(unix.RTA_OIF, uint32(h.index))
		return
	}
	t.begin(unix.RTM_NEWROUTE, flags, prefix, unix.RTN_UNICAST, unix.RTNH_F_ONLINK)
	t.socket.addAddress(unix.RTA_GATEWAY, h.gateway)
	t.socket.addNumber(unix.RTA_OIF, uint32(h.index))
	if !t.resolved[h] {
		t.resolved[h] = true
		t.resolve(h)
	}
}

// resolve starts ARP for a gateway that has no entry, so that the first packet
// on a new route does not wait a round trip for it.
func (t *Table) resolve(h hop) {
	body := unix.NdMsg{Family: family(h.gateway), Ifindex: int32(h.index), Flags: unix.NTF_USE}
	t.socket.begin(unix.RTM_NEWNEIGH, unix.NLM_F_CREATE|unix.NLM_F_EXCL, bytesOf(&body))
	t.socket.addAddress(unix.NDA_DST, h.gateway)
}

// remove matches on our tag and priority, so it cannot hit another's route.
func (t *Table) remove(prefix netip.Prefix) {
	t.begin(unix.RTM_DELROUTE, 0, prefix, unix.RTN_UNSPEC, 0)
}

func (t *Table) begin(kind, flags uint16, prefix netip.Prefix, routeType uint8, routeFlags uint32) {
	if len(t.socket.outgoing) >= batchSize {
		t.flush()
	}
	body := unix.RtMsg{
		Family: family(prefix.Addr()), Dst_len: uint8(prefix.Bits()), Table: unix.RT_TABLE_MAIN,
		Protocol: t.protocol, Scope: unix.RT_SCOPE_UNIVERSE, Type: routeType, Flags: routeFlags,
	}
	t.socket.begin(kind, flags, bytesOf(&body))
	t.socket.addAddress(unix.RTA_DST, prefix.Addr())
	t.socket.addNumber(unix.RTA_PRIORITY, Priority)
}

// flush sends the batch. Only failures are answered.
func (t *Table) flush() {
	if len(t.socket.outgoing) == 0 {
		return
	}
	sendErr := t.socket.send()
	drainErr := t.socket.drain(t.noteFailure)
	if err := errors.Join(sendErr, drainErr); err != nil {
		t.failure = err
	}
}

// noteFailure passes over the removal of a route that is already gone, and over
// resolve's requests, which fail for a gateway that has an entry.
func (t *Table) noteFailure(kind uint16, body []byte) {
	if kind != unix.NLMSG_ERROR {
		return
	}
	errno := errnoOf(body)
	request := structOf[unix.NlMsgerr](body).Msg.Type
	if request == unix.RTM_NEWROUTE || request == unix.RTM_DELROUTE && errno != unix.ESRCH {
		t.failure = errno
	}
}

// finish sends the last batch, and reports a failure in any of them.
func (t *Table) finish() error {
	t.flush()
	err := t.failure
	t.failure = nil
	if err != nil {
		return fmt.Errorf("write routes: %w", err)
	}
	return nil
}

type kernelRoute struct {
	prefix   netip.Prefix
	hop      hop
	protocol uint8
	priority uint32
}

// parseRoute reads a route of the main table.
func parseRoute(body []byte) (r kernelRoute, ok bool) {
	header := structOf[unix.RtMsg](body)
	if header.Family != unix.AF_INET && header.Family != unix.AF_INET6 || header.Table != unix.RT_TABLE_MAIN {
		return r, false
	}
	destination := netip.IPv4Unspecified()
	if header.Family == unix.AF_INET6 {
		destination = netip.IPv6Unspecified()
	}
	for kind, value := range attributes(body[unix.SizeofRtMsg:]) {
		switch kind {
		case unix.RTA_DST:
			destination, _ = netip.AddrFromSlice(value)
		case unix.RTA_GATEWAY:
			r.hop.gateway, _ = netip.AddrFromSlice(value)
		case unix.RTA_OIF:
			r.hop.index = int(native.Uint32(value))
		case unix.RTA_PRIORITY:
			r.priority = native.Uint32(value)
		}
	}
	if header.Type == unix.RTN_UNREACHABLE {
		r.hop = hop{}
	}
	r.prefix = netip.PrefixFrom(destination, int(header.Dst_len))
	r.protocol = header.Protocol
	return r, true
}

func family(a netip.Addr) byte {
	if a.Is4() {
		return unix.AF_INET
	}
	return unix.AF_INET6
}
