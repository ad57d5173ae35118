package reconcile

import (
	"encoding/binary"
	"errors"
	"strings"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
)

// devconfPlaces says where a setting is in the arrays of 32-bit values that describe
// an interface. See IPV4_DEVCONF_* in linux/ip.h, less one, and DEVCONF_* in linux/ipv6.h.
var devconfPlaces = map[string]map[string]int{
	"ipv4": {"forwarding": 0, "rp_filter": 7, "arp_filter": 12, "arp_ignore": 18},
	"ipv6": {"forwarding": 0, "hop_limit": 1, "disable_ipv6": 26},
}

// readInterfaceSysctls returns the settings in devconfPlaces of all interfaces, by their
// sysctls' names. One dump replaces five to seven files for each interface, and
// opening such a file takes longer the more namespaces have one of that name.
func readInterfaceSysctls(n *namespace.Namespace) (map[string]int32, error) {
	values := map[string]int32{}
	err := n.QueryLinks(0, func(reply []byte) {
		data := reply[unix.SizeofIfInfomsg:]
		name := unix.ByteSliceToString(namespace.Attribute(data, unix.IFLA_IFNAME))
		families := namespace.Attribute(data, unix.IFLA_AF_SPEC)
		for family, array := range map[string][]byte{
			"ipv4": namespace.Attribute(families, unix.AF_INET, unix.IFLA_INET_CONF),
			"ipv6": namespace.Attribute(families, unix.AF_INET6, unix.IFLA_INET6_CONF),
		} {
			for setting, place := range devconfPlaces[family] {
				if len(array) >= 4*(place+1) {
					values[strings.Join([]string{"net", family, "conf", name, setting}, "/")] = int32(binary.NativeEndian.Uint32(array[4*place:]))
				}
			}
		}
	})
	if errors.Is(err, netlink.ErrDumpInterrupted) {
		return readInterfaceSysctls(n)
	}
	return values, err
}
