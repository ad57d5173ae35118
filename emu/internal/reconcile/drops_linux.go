package reconcile

import (
	"fmt"
	"math"
	"slices"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
)

const ethernetHeader = 14

// qdisc is read without the library, which does not give a FIFO's limit.
type qdisc struct {
	index          int
	handle, parent uint32
	kind           string
	options        []byte
}

func listQdiscs(n *namespace.Namespace) (qdiscs []qdisc, err error) {
	messages, err := n.Dump(unix.RTM_GETQDISC, &nl.TcMsg{})
	if err != nil {
		return nil, fmt.Errorf("list the qdiscs of %s: %w", n.Name, err)
	}
	for _, message := range messages {
		header := nl.DeserializeTcMsg(message)
		q := qdisc{index: int(header.Ifindex), handle: header.Handle, parent: header.Parent}
		for kind, value := range namespace.Attributes(message[nl.SizeofTcMsg:]) {
			switch kind {
			case nl.TCA_KIND:
				q.kind = unix.ByteSliceToString(value)
			case nl.TCA_OPTIONS:
				q.options = value
			}
		}
		qdiscs = append(qdiscs, q)
	}
	return qdiscs, nil
}

// findDrops names a user's traffic control that lets no full-sized packet pass.
// All of it in a node is the user's, so none is mended.
func (have nodeReading) findDrops(n *namespace.Namespace, want *spec.Node) (differences []difference, err error) {
	qdiscs, err := listQdiscs(n)
	if err != nil {
		return nil, err
	}
	for _, q := range qdiscs {
		isOnCable := slices.ContainsFunc(want.Interfaces, func(i spec.Interface) bool { return i.Index == q.index })
		if q.kind == "noqueue" || !isOnCable || have.links[q.index] == nil {
			continue
		}
		link := have.links[q.index].Attrs()
		if q.parent == netlink.HANDLE_ROOT && q.drops(link.MTU+ethernetHeader) {
			text := fmt.Sprintf("the %s qdisc on %s drops every full-sized packet; remove it with `tc qdisc del`", q.kind, link.Name)
			differences = append(differences, difference{index: q.index, text: text, harm: spec.Breaks})
		}
		for _, parent := range q.filterParents() {
			filters, err := dump(func() ([]netlink.Filter, error) { return n.Netlink.FilterList(have.links[q.index], parent) })
			if err != nil {
				return nil, fmt.Errorf("list the filters of %s in %s: %w", link.Name, n.Name, err)
			}
			// A later filter sees only what the first leaves, as in a firewall.
			if len(filters) > 0 && slices.ContainsFunc(actionsOnAll(filters[0]), have.takesAway) {
				text := fmt.Sprintf("a %s filter on %s takes every packet away; remove it with `tc filter del`", filters[0].Type(), link.Name)
				differences = append(differences, difference{index: q.index, text: text, harm: spec.Breaks})
			}
		}
	}
	return differences, nil
}

// drops reports whether the qdisc drops every frame of a size.
func (q qdisc) drops(size int) bool {
	native := nl.NativeEndian()
	switch q.kind {
	case "blackhole":
		return true
	case "pfifo", "pfifo_head_drop":
		return len(q.options) >= 4 && native.Uint32(q.options) == 0
	case "bfifo":
		return len(q.options) >= 4 && native.Uint32(q.options) < uint32(size)
	case "netem":
		netem := nl.DeserializeTcNetemQopt(q.options)
		return netem.Loss == math.MaxUint32 || netem.Limit == 0
	case "tbf":
		for kind, value := range namespace.Attributes(q.options) {
			if kind == nl.TCA_TBF_PARMS {
				return bucketDrops(nl.DeserializeTcTbfQopt(value), size)
			}
		}
	}
	return false
}

func bucketDrops(tbf *nl.TcTbfQopt, size int) bool {
	const tick = 64e-9 // seconds
	// The kernel gives the burst as a time, rounded down, and a rate of over 32 bits elsewhere.
	burst := math.Ceil((float64(tbf.Buffer) + 1) * tick * float64(tbf.Rate.Rate))
	return tbf.Limit < uint32(size) || tbf.Rate.Rate < math.MaxUint32 && burst < float64(size)
}

func (q qdisc) filterParents() []uint32 {
	switch {
	case q.kind == "clsact":
		return []uint32{netlink.HANDLE_MIN_INGRESS, netlink.HANDLE_MIN_EGRESS}
	case q.kind == "ingress" || q.parent == netlink.HANDLE_ROOT:
		return []uint32{q.handle}
	}
	return nil
}

// actionsOnAll returns a filter's actions if it matches every IP packet of a family.
func actionsOnAll(filter netlink.Filter) []netlink.Action {
	if !slices.Contains([]uint16{unix.ETH_P_ALL, unix.ETH_P_IP, unix.ETH_P_IPV6, unix.ETH_P_ARP}, filter.Attrs().Protocol) {
		return nil
	}
	switch f := filter.(type) {
	case *netlink.MatchAll:
		return f.Actions
	case *netlink.U32:
		if f.Sel != nil && !slices.ContainsFunc(f.Sel.Keys, func(k netlink.TcU32Key) bool { return k.Mask != 0 }) {
			return f.Actions
		}
	}
	return nil
}

func (have nodeReading) takesAway(action netlink.Action) bool {
	mirred, ok := action.(*netlink.MirredAction)
	if !ok || mirred.MirredAction != netlink.TCA_EGRESS_REDIR && mirred.MirredAction != netlink.TCA_INGRESS_REDIR {
		return action.Attrs().Action == netlink.TC_ACT_SHOT
	}
	// An ifb gives packets back, and is the usual way to shape what arrives.
	target := have.links[mirred.Ifindex]
	return target == nil || target.Type() != "ifb"
}
