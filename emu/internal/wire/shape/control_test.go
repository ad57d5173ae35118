package shape

import (
	"slices"
	"testing"

	"golang.org/x/net/bpf"
)

func TestControlProgram(t *testing.T) {
	vm, err := bpf.NewVM(ControlProgram(1))
	if err != nil {
		t.Fatal(err)
	}
	frame := func(rest ...byte) []byte { return append(make([]byte, 12), rest...) }
	ipv6 := func(next, first byte) []byte {
		return slices.Concat(frame(0x86, 0xdd, 0x60, 0x0f, 0, 0, 0, 0, next), make([]byte, 33), []byte{first})
	}
	for _, c := range []struct {
		name  string
		frame []byte
		want  int
	}{
		{"IPv4 CS6", frame(0x08, 0x00, 0x45, 0xc0), 1},
		{"IPv4 EF", frame(0x08, 0x00, 0x45, 0xb8), 0},
		{"tagged IPv4 CS6", frame(0x81, 0, 0, 7, 0x08, 0x00, 0x45, 0xc0), 1},
		{"tagged IPv4", frame(0x81, 0, 0xc0, 0xc0, 0x08, 0x00, 0x45, 0), 0},
		{"IPv6 CS6", frame(0x86, 0xdd, 0x6c, 0x00), 1},
		{"IPv6 UDP", ipv6(17, 135), 0},
		{"IPv6 echo", ipv6(58, 128), 0},
		{"router solicitation", ipv6(58, 133), 1},
		{"neighbour advertisement", ipv6(58, 136), 1},
		{"IPv6 redirect", ipv6(58, 137), 0},
		{"ARP", frame(0x08, 0x06), 1},
		{"STP", []byte{0x01, 0x80, 0xc2, 0, 0, 0, 2, 0, 0, 0, 0, 1, 0, 38}, 1},
		{"another EtherType", frame(0x88, 0xb5, 0xff, 0xff), 0},
		{"truncated", frame(0x08, 0x00, 0x45), 0},
	} {
		if got, err := vm.Run(c.frame); got != c.want || err != nil {
			t.Errorf("%s: got %d, %v", c.name, got, err)
		}
	}
}
