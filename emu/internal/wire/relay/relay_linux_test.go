package relay

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"emu/topo"
)

// frameOf returns a frame that goes on with rest, from the EtherType.
func frameOf(rest ...byte) frame { return append(make(frame, vnetHeader+macAddresses), rest...) }

func TestDraws(t *testing.T) {
	const draws = 100_000
	s, dice := topo.Shaping{Delay: 1000, Jitter: 200, Loss: 0.1}, newDice(1, 2)
	var quarters [4]int
	for range draws {
		fate := dice.roll(&s)
		if fate.lost {
			continue
		}
		hold := fate.delay
		if hold < 800 || hold > 1200 {
			t.Fatalf("held for %v", hold)
		}
		quarters[min((hold-800)/100, 3)]++
	}
	for _, got := range quarters {
		if want := draws * 9 / 10 / 4; got < want*97/100 || got > want*103/100 {
			t.Fatalf("the range's quarters have %v draws, want about %d each", quarters, want)
		}
	}
}

func TestScheduleOrder(t *testing.T) {
	var s schedule
	for i, due := range []time.Duration{3, 1, 2, 1, 1} {
		s.add(frameOf(0, 0), &lane{Lane: Lane{From: i}}, due)
	}
	if s.takeDue(0) != nil {
		t.Fatal("a frame left early")
	}
	for _, want := range []int{1, 3, 4, 2, 0} {
		h := s.takeDue(3)
		if h.lane.From != want {
			t.Fatalf("got frame %d, want %d", h.lane.From, want)
		}
		s.free(h)
	}
	if s.takeDue(3) != nil || s.bytes != 0 {
		t.Errorf("%d bytes are left", s.bytes)
	}
}

func TestAFullScheduleTakesOnlyControlTraffic(t *testing.T) {
	data, routing := frameOf(0x08, 0x00, 0x45, 0), frameOf(0x08, 0x00, 0x45, 0xc0)
	s := schedule{bytes: memoryBound}
	if s.add(data, nil, 0) || !s.add(routing, nil, 0) {
		t.Error("the reserve is not kept for control traffic")
	}
	s.bytes = memoryBound + controlReserve
	if s.add(routing, nil, 0) {
		t.Error("control traffic is unbounded")
	}
}

// packet describes a frame of TCP or UDP, which build makes from nothing.
type packet struct {
	ipv6, udp bool
	id, flags byte
	sequence  uint32
	payload   []byte
}

const segmentSize = 100

func (p packet) build() frame {
	transport, protocol, gso := make([]byte, tcpHeader+12), byte(unix.IPPROTO_TCP), byte(unix.VIRTIO_NET_HDR_GSO_TCPV4)
	binary.BigEndian.PutUint32(transport[4:], p.sequence)
	transport[12], transport[13] = byte(len(transport)/4)<<4, p.flags
	checksumAt := 16
	if p.udp {
		transport, protocol, gso, checksumAt = make([]byte, udpHeader), unix.IPPROTO_UDP, unix.VIRTIO_NET_HDR_GSO_UDP_L4, 6
		binary.BigEndian.PutUint16(transport[4:], uint16(udpHeader+len(p.payload)))
	}
	transport = append(transport, p.payload...)
	length := binary.BigEndian.AppendUint16(nil, uint16(len(transport)))

	var f frame
	var addresses []byte
	if p.ipv6 {
		addresses = bytes.Repeat([]byte{0xfd, 7}, 16)
		f = frameOf(slices.Concat([]byte{0x86, 0xdd, 0x60, 0, 0, 0}, length, []byte{protocol, 64}, addresses)...)
	} else {
		addresses = []byte{10, 0, 0, 1, 10, 0, 0, 2}
		ip := append([]byte{0x45, 0, 0, 0, 0, p.id, 0x40, 0, 64, protocol, 0, 0}, addresses...)
		binary.BigEndian.PutUint16(ip[2:], uint16(len(ip)+len(transport)))
		binary.BigEndian.PutUint16(ip[10:], ^sum(ip))
		f = frameOf(append([]byte{0x08, 0}, ip...)...)
	}
	binary.BigEndian.PutUint16(transport[checksumAt:], sum(slices.Concat(addresses, []byte{0, protocol}, length)))
	f[vnetFlags] = unix.VIRTIO_NET_HDR_F_NEEDS_CSUM
	f.setField(vnetCsumStart, len(f.ethernet()))
	f.setField(vnetCsumOffset, checksumAt)
	if len(p.payload) > segmentSize {
		f[vnetGSOType] = gso
		f.setField(vnetGSOSize, segmentSize)
	}
	return append(f, transport...)
}

func TestEveryRunIsAsItsSenderWouldHaveBuiltIt(t *testing.T) {
	const count, ack = 5, 0x10
	payload := make([]byte, count*segmentSize-30)
	for i := range payload {
		payload[i] = byte(i % 251)
	}
	for _, whole := range []packet{{}, {ipv6: true}, {udp: true}, {ipv6: true, udp: true}} {
		whole.payload, whole.sequence, whole.flags = payload, 1<<32-150, ack|tcpCWR|tcpPSH|tcpFIN
		s, ok := segmentsOf(whole.build().appendTagged(nil, unix.ETH_P_8021Q, 7))
		if !ok || s.count != count {
			t.Fatalf("got %+v, %v", s, ok)
		}
		for first := range count {
			for end := first + 1; end <= count; end++ {
				run := whole
				run.id, run.sequence, run.flags = byte(first), whole.sequence+uint32(first*segmentSize), ack
				run.payload = payload[first*segmentSize : min(end*segmentSize, len(payload))]
				if first == 0 {
					run.flags |= tcpCWR
				}
				if end == count {
					run.flags |= tcpPSH | tcpFIN
				}
				if got, want := s.appendRun(nil, first, end), run.build().appendTagged(nil, unix.ETH_P_8021Q, 7); !bytes.Equal(got, want) {
					t.Errorf("packets %d to %d:\n got %.90x\nwant %.90x", first, end, got, want)
				}
			}
		}
	}
}

func TestEachPacketOfAGSOFrameHasItsOwnFate(t *testing.T) {
	const frames, each = 100, 40
	f := packet{payload: make([]byte, each*segmentSize)}.build()
	for _, s := range []topo.Shaping{{Loss: 0.25}, {Loss: 0.25, Delay: 1000, Jitter: 500}} {
		r, total := &Relay{drops: map[int]uint64{}}, 0
		l := &lane{Lane: Lane{Shaping: s}, dice: newDice(1, 2)}
		for range frames {
			r.admit(l, f, 0)
			survivors := 0
			for h := r.schedule.takeDue(time.Hour); h != nil; h = r.schedule.takeDue(time.Hour) {
				packets := (len(h.frame) - (len(f) - each*segmentSize)) / segmentSize
				if s.Jitter > 0 && packets != 1 {
					t.Fatalf("%d packets share one draw of jitter", packets)
				}
				survivors += packets
			}
			if survivors == 0 || survivors == each {
				t.Fatalf("%d of a frame's %d packets survived", survivors, each)
			}
			total += survivors
		}
		// Four standard deviations.
		if total < 2890 || total > 3110 {
			t.Errorf("%v: %d of %d packets survived", s, total, frames*each)
		}
	}
}

func TestRingProgram(t *testing.T) {
	// The library's machine has no interfaces, so it reads the index from the frame.
	takes := func(ports []int) func(port, length int) bool {
		program := ringProgram(smallFrames, ports)
		for i, instruction := range program {
			if instruction == (bpf.LoadExtension{Num: bpf.ExtInterfaceIndex}) {
				program[i] = bpf.LoadAbsolute{Size: 4}
			}
		}
		vm, err := bpf.NewVM(program)
		if err != nil {
			t.Fatal(err)
		}
		return func(port, length int) bool {
			data := make([]byte, length)
			binary.BigEndian.PutUint32(data, uint32(port))
			kept, err := vm.Run(data)
			return err == nil && kept != 0
		}
	}
	const exact = mostWords * 32
	var ports []int
	for port := 0; port < exact+1000; port += 1 + port%7 + port%2*5 {
		ports = append(ports, port)
	}
	take := takes(ports)
	for port := range exact + 1000 {
		if got, want := take(port, 60), port >= exact || slices.Contains(ports, port); got != want {
			t.Fatalf("port %d: got %v", port, got)
		}
	}
	if longest := int(smallFrames.longest); !take(0, longest) || take(0, longest+1) || takes(nil)(0, 60) {
		t.Error("a frame went to the wrong ring")
	}
}

func FuzzAdmit(f *testing.F) {
	for _, p := range []packet{{}, {ipv6: true, udp: true}} {
		p.payload = make([]byte, 3*segmentSize)
		whole := p.build()
		for size := range len(whole) + 1 {
			f.Add([]byte(whole[:size]))
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		r := &Relay{drops: map[int]uint64{}}
		l := new(lane)
		l.set(Lane{Shaping: topo.Shaping{Jitter: 1, Corrupt: 0.5}, Seed: new(uint64(len(data)))})
		r.admit(l, data[:min(len(data), largeFrames.slot)], 0)
		if len(r.schedule.heap) == 0 && r.drops[l.From] == 0 {
			t.Error("a frame vanished")
		}
		for _, h := range r.schedule.heap {
			h.frame.control()
			l.needsLoop(h.frame)
		}
	})
}
