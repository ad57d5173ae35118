package relay

import (
	"errors"
	"fmt"
	"sync/atomic"
	"unsafe"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// ringBlock is the unit in which the kernel allocates a ring. No slot spans two.
const ringBlock = 512 << 10

// ringSize describes a ring for the frames whose length lies in a range.
type ringSize struct {
	shortest, longest uint32
	slot, blocks      int
}

// Slots have one size, so wire-sized frames and GSO frames have a ring each.
var (
	smallFrames = ringSize{shortest: 0, longest: 1900, slot: 2 << 10, blocks: SmallFrames * (2 << 10) / ringBlock}
	largeFrames = ringSize{shortest: 1901, longest: 1<<32 - 1, slot: 68 << 10, blocks: 32}
)

// SmallFrames is how many wire-sized frames may wait for the relay to read them.
const SmallFrames = 8192

// ring is a packet socket whose frames the kernel copies into shared memory.
// Unlike a socket's buffer it is not bound by net.core.rmem_max, and reading it
// takes no system call, so the relay reads a flood faster than a node sends one.
type ring struct {
	ringSize
	fd     int
	memory []byte
	slots  [][]byte
	next   int
}

// openRing returns a ring that takes nothing until its ports are set.
func openRing(size ringSize) (*ring, error) {
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, fmt.Errorf("open a packet socket: %w", err)
	}
	r := &ring{ringSize: size, fd: fd}
	if err := r.setUp(); err != nil {
		r.close()
		return nil, fmt.Errorf("set up a packet ring: %w", err)
	}
	return r, nil
}

func (r *ring) setUp() (err error) {
	perBlock := ringBlock / r.slot
	layout := unix.TpacketReq{Block_size: ringBlock, Block_nr: uint32(r.blocks), Frame_size: uint32(r.slot), Frame_nr: uint32(perBlock * r.blocks)}
	err = errors.Join(
		r.setPorts(nil),
		unix.SetsockoptInt(r.fd, unix.SOL_PACKET, unix.PACKET_VERSION, unix.TPACKET_V2),
		unix.SetsockoptInt(r.fd, unix.SOL_PACKET, unix.PACKET_VNET_HDR, 1),
		unix.SetsockoptInt(r.fd, unix.SOL_PACKET, unix.PACKET_IGNORE_OUTGOING, 1),
		unix.SetsockoptTpacketReq(r.fd, unix.SOL_PACKET, unix.PACKET_RX_RING, &layout),
	)
	if err != nil {
		return err
	}
	r.memory, err = unix.Mmap(r.fd, 0, ringBlock*r.blocks, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return err
	}
	for block := range r.blocks {
		for slot := range perBlock {
			r.slots = append(r.slots, r.memory[block*ringBlock+slot*r.slot:][:r.slot])
		}
	}
	return unix.Bind(r.fd, &unix.SockaddrLinklayer{Protocol: nl.Swap16(unix.ETH_P_ALL)})
}

func (r *ring) close() {
	if r.memory != nil {
		_ = unix.Munmap(r.memory)
	}
	_ = unix.Close(r.fd)
}

// setPorts makes the ring take the frames that come in by these ports, which are sorted.
func (r *ring) setPorts(ports []int) error {
	raw, err := bpf.Assemble(ringProgram(r.ringSize, ports))
	if err != nil {
		return err
	}
	program := make([]unix.SockFilter, len(raw))
	for i, instruction := range raw {
		program[i] = unix.SockFilter{Code: instruction.Op, Jt: instruction.Jt, Jf: instruction.Jf, K: instruction.K}
	}
	return unix.SetsockoptSockFprog(r.fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &unix.SockFprog{Len: uint16(len(program)), Filter: &program[0]})
}

// overflows returns how many frames the ring has had no room for since the last call.
func (r *ring) overflows() uint64 {
	stats, err := unix.GetsockoptTpacketStats(r.fd, unix.SOL_PACKET, unix.PACKET_STATISTICS)
	if err != nil {
		return 0
	}
	return uint64(stats.Drops)
}

// slot is a filled place in a ring.
type slot []byte

func (s slot) header() *unix.Tpacket2Hdr { return (*unix.Tpacket2Hdr)(unsafe.Pointer(&s[0])) }

// port is the index of the interface that the frame came in by.
func (s slot) port() int {
	return int((*unix.RawSockaddrLinklayer)(unsafe.Pointer(&s[unix.SizeofTpacket2Hdr])).Ifindex)
}

// stamp is when the frame came in, in nanoseconds of Unix time.
func (s slot) stamp() int64 { return int64(s.header().Sec)*1e9 + int64(s.header().Nsec) }

// frame returns the frame as it was sent, or nil if it did not fit. One that
// had a VLAN tag is put together in scratch.
func (s slot) frame(scratch []byte) frame {
	h := s.header()
	f := frame(s[int(h.Mac)-vnetHeader : int(h.Mac)+int(h.Snaplen)])
	if h.Snaplen != h.Len || !f.whole() {
		return nil
	}
	if h.Status&unix.TP_STATUS_VLAN_VALID != 0 {
		return f.appendTagged(scratch[:0], h.Vlan_tpid, h.Vlan_tci)
	}
	return f
}

// peek returns the oldest filled slot, or nil. It is valid until release.
func (r *ring) peek() slot {
	s := slot(r.slots[r.next])
	if atomic.LoadUint32(&s.header().Status)&unix.TP_STATUS_USER == 0 {
		return nil
	}
	return s
}

func (r *ring) release() {
	atomic.StoreUint32(&slot(r.slots[r.next]).header().Status, unix.TP_STATUS_KERNEL)
	r.next = (r.next + 1) % len(r.slots)
}

// earlier returns the ring whose next frame came in first, or nil if both are empty.
func earlier(a, b *ring) *ring {
	if a.peek() == nil && b.peek() == nil {
		return nil
	}
	// Now that one ring has a frame, any that was sent before it is in view too.
	first, second := a.peek(), b.peek()
	if second == nil || first != nil && first.stamp() <= second.stamp() {
		return a
	}
	return b
}
