package topo

import (
	"time"

	"emu/topo/internal/unit"
)

// Limits that protocols and the kernel set. Those on a file are in package
// source, and those on a link's settings in package unit.
const (
	maxBabelMetric = 65534                 // RFC 8966 §2.1: 0xFFFF is infinity
	intervalStep   = 10 * time.Millisecond // RFC 8966 §4.1.2: intervals are centiseconds
	maxOSPFMetric  = 65534
	maxRIPMetric   = 1<<31 - 1 // RFC 2453 §3.6 gives the metric 32 bits; a sum of two must fit
	maxHops        = 255       // the largest TTL
	maxSwitchPorts = 1023      // a Linux bridge numbers its ports in 10 bits, from 1
	maxPathLength  = 4095
)

// Limits that the suites set.
const (
	maxBIRDInfinity = 255 // it keeps RIP's infinity in a byte
	frrInfinity     = 16
	minFRRInterval  = 5 * time.Second // for RIP
	babeldLeastGain = 512             // the least gain in metric for which it asks for a new seqno
)

// Defaults of the file format.
const (
	defaultCostUnit  = time.Millisecond
	defaultInterval  = time.Second
	standardInfinity = 16 * unit.CostOne // RFC 2453 §3.4.1
	defaultMTU       = 1500
	chosenLength     = 24 // of a LAN's subnet, unless its members need more room
)

// Limits of our own choosing, all listed in docs/topology.md.
const (
	maxCommandLength = 64 << 10 // Linux takes 128 KiB in one argument
	maxInterval      = time.Minute
	maxTraceMillis   = 24 * 60 * 60 * 1000
	maxTraceLines    = 16_000_000 // in one plan
	maxLANPairs      = 2_000_000  // of a router and a member of its LAN

	// firstIndex leaves room for the devices that the kernel puts in every
	// new namespace.
	firstIndex = 16
)
