package shape

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// RelayMark is the packet mark of frames that the relay has already held. The
// kernel clears it when they cross the link.
const RelayMark = 0x656d7501

// Filter priorities. A cut comes first, so it also stops frames that the relay holds.
const (
	cutPriority    = 1
	divertPriority = 2
)

// filter is a classic BPF program on an interface's egress.
type filter struct {
	program []unix.SockFilter
	// tap is the index that matching frames are sent to. If it is 0, the
	// program returns the verdict itself.
	tap int
}

// cutFilter steals frames: dropping them would return an error to the sender.
func cutFilter() *filter {
	return &filter{program: []unix.SockFilter{{Code: unix.BPF_RET, K: uint32(netlink.TC_ACT_STOLEN)}}}
}

// divertFilter sends a port's frames to a tap. Only its source address tells
// the relay where a frame came from, so a frame with another is left on its
// link undelayed rather than lost or sent down the wrong one.
func divertFilter(index int, tap Tap) *filter {
	const (
		loadWord = unix.BPF_LD | unix.BPF_W | unix.BPF_ABS
		loadHalf = unix.BPF_LD | unix.BPF_H | unix.BPF_ABS
		ifEqual  = unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K
		mark     = 0xfffff000 + 20 // SKF_AD_OFF + SKF_AD_MARK
		source   = 6
	)
	return &filter{tap: tap.Index, program: []unix.SockFilter{
		{Code: loadWord, K: mark},
		{Code: ifEqual, K: RelayMark, Jt: 5},
		{Code: loadHalf, K: source},
		{Code: ifEqual, K: macPrefix, Jf: 3},
		{Code: loadWord, K: source + 2},
		{Code: ifEqual, K: uint32(index), Jf: 1},
		{Code: unix.BPF_RET, K: math.MaxUint32},
		{Code: unix.BPF_RET, K: 0},
	}}
}

// pack lays out a kernel structure that has no padding. It stands in for the
// library's coder of nl.TcMirred, which has that structure's size wrong.
func pack(structure any) []byte {
	data, _ := binary.Append(nil, binary.NativeEndian, structure) // fails only for types of no fixed size
	return data
}

func (f *filter) encode() *nl.RtAttr {
	options := nl.NewRtAttr(nl.TCA_OPTIONS, nil)
	options.AddRtAttr(nl.TCA_BPF_OPS_LEN, nl.Uint16Attr(uint16(len(f.program))))
	options.AddRtAttr(nl.TCA_BPF_OPS, pack(f.program))
	if f.tap == 0 {
		options.AddRtAttr(nl.TCA_BPF_FLAGS, nl.Uint32Attr(nl.TCA_BPF_FLAG_ACT_DIRECT))
		return options
	}
	redirect := nl.TcMirred{
		TcGen:   nl.TcGen{Action: int32(netlink.TC_ACT_STOLEN)},
		Eaction: int32(netlink.TCA_EGRESS_REDIR),
		Ifindex: uint32(f.tap),
	}
	action := options.AddRtAttr(nl.TCA_BPF_ACT, nil).AddRtAttr(nl.TCA_ACT_TAB, nil)
	action.AddRtAttr(nl.TCA_ACT_KIND, nl.ZeroTerminated("mirred"))
	action.AddRtAttr(nl.TCA_ACT_OPTIONS, nil).AddRtAttr(nl.TCA_MIRRED_PARMS, pack(redirect))
	return options
}

func (f *filter) matches(options []byte) bool {
	tap := 0
	if raw := attribute(options, nl.TCA_BPF_ACT, nl.TCA_ACT_TAB, nl.TCA_ACT_OPTIONS, nl.TCA_MIRRED_PARMS); raw != nil {
		var redirect nl.TcMirred
		if _, err := binary.Decode(raw, binary.NativeEndian, &redirect); err != nil {
			return false
		}
		tap = int(redirect.Ifindex)
	}
	return tap == f.tap && bytes.Equal(attribute(options, nl.TCA_BPF_OPS), pack(f.program))
}

// addClsact gives an interface a place for filters. It is never taken away
// again: that would empty the interface's queues, and it costs nothing.
func (t tc) addClsact(index int) error {
	at := nl.TcMsg{Ifindex: int32(index), Parent: netlink.HANDLE_CLSACT, Handle: netlink.MakeHandle(0xffff, 0)}
	return t.put(unix.RTM_NEWQDISC, at, "clsact", nil)
}

func egress(index int) nl.TcMsg {
	return nl.TcMsg{Ifindex: int32(index), Parent: netlink.HANDLE_MIN_EGRESS}
}

// setFilter makes want, which may be nil, our filter at one priority of an
// interface whose egress filters are have.
func (t tc) setFilter(index int, have []object, priority uint16, want *filter) error {
	// handle tells our filters from a user's.
	const handle = 0xe01
	at := egress(index)
	at.Handle = handle
	at.Info = netlink.MakeHandle(priority, nl.Swap16(unix.ETH_P_ALL))
	i := slices.IndexFunc(have, func(f object) bool { return f.Info == at.Info && f.Handle == handle })
	switch {
	case want == nil && i >= 0:
		if err := t.remove(unix.RTM_DELTFILTER, at); err != nil {
			return fmt.Errorf("remove a filter: %w", err)
		}
	case want != nil && (i < 0 || !want.matches(have[i].options)):
		if err := t.put(unix.RTM_NEWTFILTER, at, "bpf", want.encode()); err != nil {
			return fmt.Errorf("egress filter of priority %d: %w", priority, err)
		}
	}
	return nil
}
