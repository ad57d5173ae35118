package shape

import "golang.org/x/net/bpf"

// ControlProgram returns a filter that gives match for control traffic, and 0
// for any other Ethernet frame. Control traffic is what keeps a network
// together, and so goes ahead of a full queue: routing packets, ARP, neighbour
// discovery, and what bridges say to each other.
func ControlProgram(match uint32) []bpf.Instruction {
	const (
		etherTypeIPv4 = 0x0800
		etherTypeARP  = 0x0806
		etherTypeVLAN = 0x8100
		etherTypeIPv6 = 0x86dd
		// bridgeGroups begins the addresses of STP, LACP and LLDP.
		bridgeGroups = 0x0180c200
		// CS6 and CS7 mark network control (RFC 4594, section 3). Both begin with two set bits.
		networkControl         = 0xc0
		icmpv6                 = 58
		routerSolicitation     = 133
		neighbourAdvertisement = 136
	)
	return []bpf.Instruction{
		bpf.LoadAbsolute{Off: 0, Size: 4},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: bridgeGroups, SkipTrue: 19},

		// X is the length of a VLAN tag, if there is one.
		bpf.LoadConstant{Dst: bpf.RegX, Val: 0},
		bpf.LoadAbsolute{Off: 12, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: etherTypeVLAN, SkipFalse: 2},
		bpf.LoadConstant{Dst: bpf.RegX, Val: 4},
		bpf.LoadIndirect{Off: 12, Size: 2},

		bpf.JumpIf{Cond: bpf.JumpEqual, Val: etherTypeARP, SkipTrue: 13},

		bpf.JumpIf{Cond: bpf.JumpEqual, Val: etherTypeIPv4, SkipFalse: 2},
		bpf.LoadIndirect{Off: 14 + 1, Size: 1}, // type of service
		bpf.JumpIf{Cond: bpf.JumpGreaterOrEqual, Val: networkControl, SkipTrue: 10, SkipFalse: 9},

		bpf.JumpIf{Cond: bpf.JumpEqual, Val: etherTypeIPv6, SkipFalse: 8},
		bpf.LoadIndirect{Off: 14, Size: 1}, // version, and half of the traffic class
		bpf.ALUOpConstant{Op: bpf.ALUOpAnd, Val: 0x0f},
		bpf.JumpIf{Cond: bpf.JumpGreaterOrEqual, Val: networkControl >> 4, SkipTrue: 6},
		bpf.LoadIndirect{Off: 14 + 6, Size: 1}, // next header
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: icmpv6, SkipFalse: 3},
		bpf.LoadIndirect{Off: 14 + 40, Size: 1}, // ICMP type
		bpf.JumpIf{Cond: bpf.JumpGreaterOrEqual, Val: routerSolicitation, SkipFalse: 1},
		bpf.JumpIf{Cond: bpf.JumpGreaterThan, Val: neighbourAdvertisement, SkipFalse: 1},

		bpf.RetConstant{Val: 0},
		bpf.RetConstant{Val: match},
	}
}
