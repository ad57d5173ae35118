package reconcile

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
)

// The timers of the spanning tree are the least that IEEE 802.1D allows, which
// wants twice the forward delay to exceed the greatest age by two seconds.
const (
	helloTime    = time.Second
	maxAge       = 6 * time.Second
	forwardDelay = 4 * time.Second
)

// ticks encodes a bridge's timer, which the kernel takes in hundredths of a second.
func ticks(d time.Duration) []byte { return nl.Uint32Attr(uint32(d / (10 * time.Millisecond))) }

func addBridgeOptions(data *nl.RtAttr, want *spec.Bridge) {
	stp, ageing := uint32(0), 5*time.Minute
	if want.STP {
		// What a switch learnt on the old tree is forgotten before the new one forwards.
		stp, ageing = 1, forwardDelay
	}
	if want.Hub {
		ageing = 0
	}
	data.AddRtAttr(unix.IFLA_BR_HELLO_TIME, ticks(helloTime))
	data.AddRtAttr(unix.IFLA_BR_MAX_AGE, ticks(maxAge))
	data.AddRtAttr(unix.IFLA_BR_FORWARD_DELAY, ticks(forwardDelay))
	data.AddRtAttr(unix.IFLA_BR_AGEING_TIME, ticks(ageing))
	data.AddRtAttr(unix.IFLA_BR_STP_STATE, nl.Uint32Attr(stp))
	// A snooping bridge sends membership reports, and withholds multicast once it hears a querier.
	data.AddRtAttr(unix.IFLA_BR_MCAST_SNOOPING, nl.Uint8Attr(0))
}

// configureBridge makes the bridge, or sets the options of the one that is there.
func configureBridge(n *namespace.Namespace, want *spec.Bridge, create bool) error {
	flags := unix.NLM_F_ACK
	if create {
		flags |= unix.NLM_F_CREATE | unix.NLM_F_EXCL
	}
	request := n.Request(unix.RTM_NEWLINK, flags)
	header := nl.NewIfInfomsg(unix.AF_UNSPEC)
	header.Index = spec.BridgeIndex
	request.AddData(header)
	if create {
		request.AddData(nl.NewRtAttr(unix.IFLA_IFNAME, nl.ZeroTerminated(spec.BridgeName)))
		request.AddData(nl.NewRtAttr(unix.IFLA_ADDRESS, want.MAC))
	}
	info := nl.NewRtAttr(unix.IFLA_LINKINFO, nil)
	info.AddRtAttr(nl.IFLA_INFO_KIND, nl.NonZeroTerminated("bridge"))
	addBridgeOptions(info.AddRtAttr(nl.IFLA_INFO_DATA, nil), want)
	request.AddData(info)
	_, err := request.Execute(unix.NETLINK_ROUTE, 0)
	if errors.Is(err, unix.EOPNOTSUPP) {
		return fmt.Errorf("%w; this kernel has no bridge driver: try `sudo modprobe bridge`", err)
	}
	return err
}

// bridgeReading is a switch's bridge as the kernel has it.
type bridgeReading struct {
	// options holds its attributes by type. It is nil if there is no bridge.
	options map[int][]byte
	// ports holds the state of each of its ports, by index.
	ports map[int]spec.PortState
	// isolated holds the indexes of the ports that pass no frames to each other.
	isolated []int
}

var portStates = map[byte]spec.PortState{
	0: spec.PortDisabled, 1: spec.PortListening, 2: spec.PortLearning, 3: spec.PortForwarding, 4: spec.PortBlocking,
}

// readBridge is raw because the library gives neither timers nor the states of ports.
func readBridge(n *namespace.Namespace) (have bridgeReading, err error) {
	messages, err := dump(func() ([][]byte, error) {
		request := n.Request(unix.RTM_GETLINK, unix.NLM_F_DUMP)
		request.AddData(nl.NewIfInfomsg(unix.AF_UNSPEC))
		return request.Execute(unix.NETLINK_ROUTE, unix.RTM_NEWLINK)
	})
	if err != nil {
		return have, fmt.Errorf("read the bridge of %s: %w", n.Name, err)
	}
	have.ports = map[int]spec.PortState{}
	for _, message := range messages {
		index := int(nl.DeserializeIfInfomsg(message).Index)
		link := attributeTable(message[unix.SizeofIfInfomsg:])
		info := attributeTable(link[unix.IFLA_LINKINFO])
		if index == spec.BridgeIndex && unix.ByteSliceToString(info[unix.IFLA_INFO_KIND]) == "bridge" {
			have.options = attributeTable(info[unix.IFLA_INFO_DATA])
		}
		if master := link[unix.IFLA_MASTER]; master != nil && nl.NativeEndian().Uint32(master) == spec.BridgeIndex {
			port := attributeTable(info[unix.IFLA_INFO_SLAVE_DATA])
			if state := port[unix.IFLA_BRPORT_STATE]; len(state) > 0 {
				have.ports[index] = portStates[state[0]]
			}
			if isolated := port[unix.IFLA_BRPORT_ISOLATED]; len(isolated) > 0 && isolated[0] != 0 {
				have.isolated = append(have.isolated, index)
			}
		}
	}
	return have, nil
}

func attributeTable(data []byte) map[int][]byte {
	table := map[int][]byte{}
	for kind, value := range namespace.Attributes(data) {
		table[int(kind)] = value
	}
	return table
}

// compareBridge holds a switch's bridge and its ports against the spec.
func (have nodeReading) compareBridge(want *spec.Node) (differences []difference) {
	if want.Bridge == nil {
		return nil
	}
	add := func(text string, harm spec.Harm, mend func(*namespace.Namespace) error) {
		differences = append(differences, difference{index: spec.BridgeIndex, text: text, harm: harm, mend: mend})
	}
	bridge := namespace.Device(spec.BridgeIndex)
	reconfigure := func(n *namespace.Namespace) error { return reconfigureBridge(n, want.Bridge) }
	stp := have.bridge.isOn(unix.IFLA_BR_STP_STATE)
	switch {
	case have.bridge.options == nil:
		add("there is no bridge "+spec.BridgeName, spec.Breaks, func(n *namespace.Namespace) error { return configureBridge(n, want.Bridge, true) })
	case stp && !want.Bridge.STP:
		add("the spanning tree is on", spec.Suspect, reconfigure)
	case !stp && want.Bridge.STP:
		add("the spanning tree is off", spec.Suspect, reconfigure)
	case want.Bridge.Hub && have.bridge.isOn(unix.IFLA_BR_AGEING_TIME):
		add("the hub learns addresses", spec.Cosmetic, reconfigure)
	case !want.Bridge.Hub && !have.bridge.isOn(unix.IFLA_BR_AGEING_TIME):
		add("the switch learns no addresses", spec.Cosmetic, reconfigure)
	case have.bridge.isOn(unix.IFLA_BR_MCAST_SNOOPING):
		add("multicast snooping is on", spec.Suspect, reconfigure)
	}
	for _, iface := range want.Interfaces {
		if link := have.links.plug(iface); link != nil && link.MasterIndex != spec.BridgeIndex {
			differences = append(differences, difference{
				index: iface.Index,
				text:  fmt.Sprintf("%s is not a port of %s", iface.Name, spec.BridgeName),
				harm:  spec.Breaks,
				mend: func(n *namespace.Namespace) error {
					return n.Netlink.LinkSetMasterByIndex(namespace.Device(iface.Index), spec.BridgeIndex)
				},
			})
		}
	}
	if link := have.links[spec.BridgeIndex]; link == nil || !isUp(link.Attrs()) {
		add(spec.BridgeName+" is down", spec.Breaks, func(n *namespace.Namespace) error { return n.Netlink.LinkSetUp(bridge) })
	}
	return append(differences, have.bridge.compareIsolation(want)...)
}

// compareIsolation names the ports that are kept from each other. One alone is kept from none.
func (have bridgeReading) compareIsolation(want *spec.Node) (differences []difference) {
	for _, iface := range want.Interfaces {
		if slices.Contains(have.isolated, iface.Index) {
			differences = append(differences, difference{
				index: iface.Index,
				text:  iface.Name + " is an isolated port",
				harm:  spec.Breaks,
				mend: func(n *namespace.Namespace) error {
					return n.Netlink.LinkSetIsolated(namespace.Device(iface.Index), false)
				},
			})
		}
	}
	if len(differences) < 2 {
		return nil
	}
	return differences
}

// reconfigureBridge lowers the bridge meanwhile, so that its ports begin afresh
// and none stays blocked by a spanning tree that has ended.
func reconfigureBridge(n *namespace.Namespace, want *spec.Bridge) error {
	bridge := namespace.Device(spec.BridgeIndex)
	return errors.Join(n.Netlink.LinkSetDown(bridge), configureBridge(n, want, false), n.Netlink.LinkSetUp(bridge))
}

func (have bridgeReading) isOn(option int) bool {
	return slices.ContainsFunc(have.options[option], func(b byte) bool { return b != 0 })
}
