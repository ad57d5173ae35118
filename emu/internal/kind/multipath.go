package kind

import (
	"strconv"

	"emu/emu/internal/spec"
)

// multipathSettings make a router share out flows by their addresses and ports.
//
// Routers that hashed alike would make the same choice for a flow at every stage, and
// leave most paths unused. Policy 1 does that, since it reuses the hash of the sender's
// socket, which a packet keeps across a veth. So the fields are listed, and each router
// has its own seed. Before Linux 6.11 there is no seed, and neighbours hash differently
// because every other one includes the protocol.
func multipathSettings(site spec.Site, node *spec.Node) []spec.Sysctl {
	const addressesAndPorts, protocol, byListedFields = 0x33, 0x04, "3"
	fields := addressesAndPorts
	if site.IsOdd(site.Node) {
		fields |= protocol
	}
	return []spec.Sysctl{
		{Name: "net/ipv4/fib_multipath_hash_fields", Value: strconv.Itoa(fields)},
		{Name: "net/ipv6/fib_multipath_hash_fields", Value: strconv.Itoa(fields)},
		{Name: "net/ipv4/fib_multipath_hash_policy", Value: byListedFields},
		{Name: "net/ipv6/fib_multipath_hash_policy", Value: byListedFields},
		{Name: "net/ipv4/fib_multipath_hash_seed", Value: strconv.Itoa(node.Number), Optional: true},
	}
}
