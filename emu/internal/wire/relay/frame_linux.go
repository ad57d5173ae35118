package relay

import (
	"encoding/binary"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"emu/emu/internal/wire/shape"
)

// The layout of the virtio_net_hdr that carries a frame's checksum and GSO
// state through the relay. Its numbers are in the host's byte order.
const (
	vnetFlags      = 0
	vnetGSOType    = 1
	vnetHeaderLen  = 2
	vnetGSOSize    = 4
	vnetCsumStart  = 6
	vnetCsumOffset = 8
	vnetHeader     = 10
)

const (
	macAddresses   = 12
	ethernetHeader = 14
	vlanTag        = 4
)

// frame is a virtio_net_hdr and an Ethernet frame. Its other methods may be
// called only if it is whole.
type frame []byte

func (f frame) whole() bool { return len(f) >= vnetHeader+ethernetHeader }

func (f frame) ethernet() []byte { return f[vnetHeader:] }

func (f frame) field(at int) int { return int(binary.NativeEndian.Uint16(f[at:])) }

func (f frame) setField(at, value int) { binary.NativeEndian.PutUint16(f[at:], uint16(value)) }

func (f frame) isGSO() bool { return f[vnetGSOType] != unix.VIRTIO_NET_HDR_GSO_NONE }

func (f frame) needsChecksum() bool { return f[vnetFlags]&unix.VIRTIO_NET_HDR_F_NEEDS_CSUM != 0 }

func isTag(etherType uint16) bool {
	return etherType == unix.ETH_P_8021Q || etherType == unix.ETH_P_8021AD
}

// network returns the EtherType behind any tags, and where in the Ethernet frame its header starts.
func (f frame) network() (etherType uint16, start int) {
	data := f.ethernet()
	for start = ethernetHeader; start <= len(data); start += vlanTag {
		etherType = binary.BigEndian.Uint16(data[start-2:])
		if !isTag(etherType) {
			return etherType, start
		}
	}
	return 0, len(data)
}

// appendTagged appends f with the VLAN tag that the kernel took out of it.
func (f frame) appendTagged(to frame, protocol, tag uint16) frame {
	to = append(to, f[:vnetHeader+macAddresses]...)
	to = binary.BigEndian.AppendUint16(to, protocol)
	to = binary.BigEndian.AppendUint16(to, tag)
	to = append(to, f[vnetHeader+macAddresses:]...)
	if to.needsChecksum() {
		to.setField(vnetCsumStart, to.field(vnetCsumStart)+vlanTag)
	}
	return to
}

// controlFilter runs the program by which the ports' queues know control traffic.
var controlFilter = func() *bpf.VM {
	vm, err := bpf.NewVM(shape.ControlProgram(1))
	if err != nil {
		panic(err) // the program is a constant
	}
	return vm
}()

// control reports whether the frame is control traffic, which a flood must not crowd out.
func (f frame) control() bool {
	match, err := controlFilter.Run(f.ethernet())
	return err == nil && match != 0
}
