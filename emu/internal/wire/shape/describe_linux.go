package shape

import (
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/topo"
)

// counters are a qdisc's statistics.
type counters struct {
	bytes uint64
	// queued packets, of backlog bytes, are waiting.
	queued, backlog, drops uint32
}

func decodeCounters(stats []byte) counters {
	c := counters{bytes: uint64Or(namespace.Attribute(stats, nl.TCA_STATS_BASIC), 0)}
	if queue := namespace.Attribute(stats, nl.TCA_STATS_QUEUE); len(queue) >= 12 {
		c.queued = binary.NativeEndian.Uint32(queue)
		c.backlog = binary.NativeEndian.Uint32(queue[4:])
		c.drops = binary.NativeEndian.Uint32(queue[8:])
	}
	return c
}

// qdiscsOf lists the qdiscs of one port.
func qdiscsOf(n *namespace.Namespace, port int) ([]object, error) {
	all, err := list(n, unix.RTM_GETQDISC, nl.TcMsg{})
	if err != nil {
		return nil, fmt.Errorf("list qdiscs: %w", err)
	}
	return slices.DeleteFunc(all, func(q object) bool { return int(q.Ifindex) != port || q.Handle == 0 }), nil
}

// Describe returns a line for each qdisc that a port's frames leave through,
// root first, and how many packets those and the cut have dropped.
func Describe(n *namespace.Namespace, port int) (lines []string, dropped uint64, err error) {
	qdiscs, err := qdiscsOf(n, port)
	if err != nil {
		return nil, 0, err
	}
	for q := childOf(qdiscs, netlink.HANDLE_ROOT); q != nil; q = childOf(qdiscs, q.Handle|onlyClass) {
		lines = append(lines, fmt.Sprintf("%s %x: %ssent %d bytes, dropped %d, queued %d",
			q.kind, q.Handle>>16, describeOptions(q), q.bytes, q.drops, q.queued))
	}
	return lines, droppedBy(qdiscs), nil
}

// Drops returns, for every port, the count of dropped packets that [Describe] gives for one.
func Drops(n *namespace.Namespace) (map[int]uint64, error) {
	all, err := list(n, unix.RTM_GETQDISC, nl.TcMsg{})
	if err != nil {
		return nil, fmt.Errorf("list qdiscs: %w", err)
	}
	byPort := map[int][]object{}
	for _, q := range all {
		if q.Handle != 0 {
			byPort[int(q.Ifindex)] = append(byPort[int(q.Ifindex)], q)
		}
	}
	drops := map[int]uint64{}
	for port, qdiscs := range byPort {
		drops[port] = droppedBy(qdiscs)
	}
	return drops, nil
}

func droppedBy(qdiscs []object) (dropped uint64) {
	for q := childOf(qdiscs, netlink.HANDLE_ROOT); q != nil; q = childOf(qdiscs, q.Handle|onlyClass) {
		// A qdisc counts its child's drops too, but not the parts of a GSO frame that was split below it.
		dropped = max(dropped, uint64(q.drops))
	}
	if cut := childOf(qdiscs, netlink.HANDLE_CLSACT); cut != nil {
		dropped += uint64(cut.drops)
	}
	return dropped
}

func describeOptions(q *object) string {
	switch q.kind {
	case "tbf":
		if bucket := decodeTbf(q.options); q.Handle != splitterHandle && bucket != openLimiter {
			return fmt.Sprintf("rate %v, burst %v, ", topo.Rate(8*bucket.rate), (time.Duration(bucket.burst) * tick).Round(time.Microsecond))
		}
		return "no limit, "
	case "netem":
		return decodeNetem(q.options).String() + ", "
	case "pfifo":
		if len(q.options) >= 4 {
			return fmt.Sprintf("limit %d, ", binary.NativeEndian.Uint32(q.options))
		}
	}
	return ""
}
