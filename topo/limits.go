package topo

import "time"

// Limits that protocols and the kernel set.
const (
	maxMetric     = 65534                 // RFC 8966 §2.1: 0xFFFF is infinity
	intervalStep  = 10 * time.Millisecond // RFC 8966 §4.1.2: intervals are centiseconds
	maxRIPMetric  = 1<<31 - 1             // RFC 2453 §3.6 gives the metric 32 bits; a sum of two must fit
	minMTU        = 1280                  // RFC 8200 §5, since Babel runs over IPv6
	maxMTU        = 65535
	maxHops       = 255 // the largest TTL
	maxNameLength = 63  // a label of a host name
)

// Defaults of the file format.
const (
	defaultCost      = costOne
	defaultCostUnit  = time.Millisecond
	defaultInterval  = time.Second
	standardInfinity = 16 * costOne // RFC 2453 §3.4.1
	defaultMTU       = 1500
)

// Limits of our own choosing, all listed in docs/topology.md.
const (
	maxFileSize      = 8 << 20
	maxValueLength   = 256
	maxCommandLength = 64 << 10  // Linux takes 128 KiB in one argument
	maxNesting       = 100       // of an imported file
	maxValues        = 1_000_000 // in YAML or DOT, whose parsers take some hundred bytes for each
	maxMergeDepth    = 16
	maxEntries       = 2_000_000 // keys visited in one file, with aliases expanded

	hostsPerBlock = 254                 // .0 and .255 look like mistakes, even as a /32
	maxNodes      = 256 * hostsPerBlock // 10.0.0.0/16
	maxLinks      = 100_000

	maxCost          = 1_000_000_000 * costOne
	maxDelay         = time.Minute
	maxInterval      = time.Minute
	minRate     Rate = 1e3
	maxRate     Rate = 100e9
	maxQueue         = 500_000

	// firstIndex leaves room for the devices that the kernel puts in every
	// new namespace.
	firstIndex = 16
)
