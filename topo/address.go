package topo

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
)

// EndAddress is the user's choice for one end of a link. Zero leaves it to emu.
type EndAddress struct {
	// Prefix is an IPv4 address with its subnet's length, as in 192.168.1.7/24.
	Prefix netip.Prefix `json:"prefix,omitzero"`
	// None leaves the interface without an address.
	None bool `json:"none,omitzero"`
}

// String returns the choice as a file spells it: a prefix, "none" or "auto".
func (a EndAddress) String() string {
	switch {
	case a.None:
		return "none"
	case a.Prefix.IsValid():
		return a.Prefix.String()
	}
	return "auto"
}

// MAC is an Ethernet address. Zero stands for none.
type MAC [6]byte

// IsValid reports whether m is not zero.
func (m MAC) IsValid() bool { return m != MAC{} }

// String returns the address as in "02:00:00:00:00:01", or "auto" for zero.
func (m MAC) String() string {
	if !m.IsValid() {
		return "auto"
	}
	return net.HardwareAddr(m[:]).String()
}

// MarshalText writes what String returns.
func (m MAC) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText reads what MarshalText writes.
func (m *MAC) UnmarshalText(text []byte) error {
	mac, err := parseMAC(string(text))
	if err != nil {
		return fmt.Errorf("MAC address %q %w", text, err)
	}
	*m = mac
	return nil
}

func parseMAC(text string) (MAC, error) {
	if strings.EqualFold(text, "auto") || strings.EqualFold(text, "none") {
		return MAC{}, nil
	}
	octets, err := net.ParseMAC(text)
	if err != nil || len(octets) != len(MAC{}) {
		return MAC{}, errors.New("is not a MAC address; write it like 02:00:00:00:00:01, or auto")
	}
	if !MAC(octets).IsValid() {
		return MAC{}, errors.New("is all zeros, which no interface may have; write it like 02:00:00:00:00:01")
	}
	return MAC(octets), nil
}
