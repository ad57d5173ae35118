package capture

import (
	"bufio"
	"encoding/binary"
	"time"
)

// The blocks and options of pcapng (draft-ietf-opsawg-pcapng) that a capture needs.
// gopacket writes these too, but it brings tables that the garbage collector
// scans in every daemon of a lab, which doubles a large lab's memory.
const (
	sectionBlock, interfaceBlock, packetBlock = 0x0A0D0D0A, 1, 6

	endOfOptions, nameOption, descriptionOption, resolutionOption = 0, 2, 3, 9

	byteOrderMagic = 0x1A2B3C4D
	ethernet       = 1
	// snapLength is Wireshark's largest, and holds any GSO frame.
	snapLength = 1 << 18
)

var order = binary.LittleEndian

// Interface is one to record.
type Interface struct {
	Index             int
	Name, Description string
}

// file writes blocks. Its errors come out of Flush, and of every later packet.
type file struct {
	*bufio.Writer
	block []byte
}

// begin starts a block with its fixed fields.
func (f *file) begin(kind uint32, words ...uint32) {
	f.block = order.AppendUint32(f.block[:0], kind)
	f.block = order.AppendUint32(f.block, 0) // the length, which end fills in
	for _, word := range words {
		f.block = order.AppendUint32(f.block, word)
	}
}

// padded adds data, and zeros up to a multiple of four bytes.
func (f *file) padded(data []byte) {
	f.block = append(f.block, data...)
	f.block = append(f.block, make([]byte, -len(data)&3)...)
}

func (f *file) option(code uint16, value string) {
	f.block = order.AppendUint16(f.block, code)
	f.block = order.AppendUint16(f.block, uint16(len(value)))
	f.padded([]byte(value))
}

// end writes the block, which has its length at both ends.
func (f *file) end() error {
	size := uint32(len(f.block) + 4)
	order.PutUint32(f.block[4:], size)
	_, err := f.Write(order.AppendUint32(f.block, size))
	return err
}

func (f *file) header(interfaces []Interface) error {
	const version, unknownLength = 1, 1<<32 - 1
	f.begin(sectionBlock, byteOrderMagic, version, unknownLength, unknownLength)
	_ = f.end()
	for _, i := range interfaces {
		f.begin(interfaceBlock, ethernet, snapLength)
		f.option(nameOption, i.Name)
		f.option(descriptionOption, i.Description)
		f.option(resolutionOption, "\x09") // nanoseconds
		f.option(endOfOptions, "")
		_ = f.end()
	}
	return f.Flush()
}

// packet writes the kept part of a frame that had size bytes.
func (f *file) packet(id int, at time.Time, kept []byte, size int) error {
	stamp := uint64(at.UnixNano())
	f.begin(packetBlock, uint32(id), uint32(stamp>>32), uint32(stamp), uint32(len(kept)), uint32(size))
	f.padded(kept)
	return f.end()
}
