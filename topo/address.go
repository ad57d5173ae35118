package topo

import (
	"encoding/hex"
	"errors"
	"fmt"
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
	return strings.ReplaceAll(fmt.Sprintf("% x", m[:]), " ", ":")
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

// macSeparators drops what Unix, Windows and Cisco write between an address's digits.
var macSeparators = strings.NewReplacer(":", "", "-", "", ".", "")

func parseMAC(text string) (MAC, error) {
	if strings.EqualFold(text, "auto") || strings.EqualFold(text, "none") {
		return MAC{}, nil
	}
	octets, err := hex.DecodeString(macSeparators.Replace(text))
	if err != nil || len(octets) != len(MAC{}) {
		return MAC{}, errors.New("is not a MAC address; write it like 02:00:00:00:00:01, or auto")
	}
	if !MAC(octets).IsValid() {
		return MAC{}, errors.New("is all zeros, which no interface may have; write it like 02:00:00:00:00:01")
	}
	return MAC(octets), nil
}

func checkMAC(m MAC) error {
	if m[0]&1 != 0 {
		return errors.New("is a multicast address; make its first number even, as in 02:00:00:00:00:01")
	}
	return nil
}

func parseEndAddress(text string) (EndAddress, error) {
	switch {
	case isWord(text, "none"):
		return EndAddress{None: true}, nil
	case isWord(text, "auto"):
		return EndAddress{}, nil
	case isWord(text, "dhcp"):
		return EndAddress{}, errors.New(`is not an address; give the node "addressing: manual", and start a DHCP client with "run"`)
	}
	prefix, err := netip.ParsePrefix(text)
	if err != nil {
		return EndAddress{}, errors.New("is not an address with a length; write it like 192.168.1.7/24, or none, or auto")
	}
	return EndAddress{Prefix: prefix}, nil
}

func checkEndAddress(a EndAddress) error {
	if !a.Prefix.IsValid() {
		return nil
	}
	if a.None {
		return errors.New("has a prefix as well; choose one of the two")
	}
	if !a.Prefix.Addr().Is4() {
		return errors.New(`is not IPv4; write it like 192.168.1.7/24, from which "ipv6: true" derives an IPv6 address`)
	}
	subnet := a.Prefix.Masked()
	if err := checkSubnet(subnet); err != nil {
		return err
	}
	if !usable(subnet, a.Prefix.Addr()) {
		return fmt.Errorf("is its subnet's network or broadcast address; use another, such as %v/%d", firstUsable(subnet), subnet.Bits())
	}
	return nil
}

// choosesAddress reports whether either end has an address of the user's.
func (l *Link) choosesAddress() bool {
	return l.Addresses[0].Prefix.IsValid() || l.Addresses[1].Prefix.IsValid()
}

// The parts of a link that errors about its addresses blame, by side.
var (
	addressKeys = [2]string{"first address", "second address"}
	macKeys     = [2]string{"first MAC", "second MAC"}
)

// checkMACs wants each chosen MAC address to be one interface's alone.
func (t *Topology) checkMACs() error {
	owners := map[MAC]string{}
	for i := range t.Links {
		l := &t.Links[i]
		for side, mac := range l.MACs {
			if !mac.IsValid() {
				continue
			}
			if err := checkMAC(mac); err != nil {
				return linkError(l, macKeys[side], fmt.Errorf("MAC address %v %w", mac, err))
			}
			if owner, taken := owners[mac]; taken {
				return linkError(l, macKeys[side], fmt.Errorf("%s has the MAC address %v already; give each interface its own", owner, mac))
			}
			owners[mac] = l.Ends[side]
		}
	}
	return nil
}
