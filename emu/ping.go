package emu

import (
	"emu/emu/internal/network"
	"emu/emu/internal/traffic"
)

// Echo is the answer to a ping, or to one step of a trace. Reached is set if To
// itself answered, within RTT; otherwise Failure says why not.
type Echo = traffic.Echo

// Delivery is what became of a message: whether it was Delivered, and by which Path.
type Delivery = traffic.Delivery

// Family is a version of IP.
type Family = network.Family

// The families. A lab has IPv6 if its topology says so.
const (
	IPv4 = network.IPv4
	IPv6 = network.IPv6
)

// Throughput is the goodput of one TCP connection, in BitsPerSecond. If it carried
// nothing, Failure says why.
type Throughput = traffic.Throughput
