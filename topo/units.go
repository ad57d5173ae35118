package topo

// Cost is a link or path cost in hundredths, so that sums are exact.
type Cost int64

// Loss is the fraction of packets that a link drops, from 0 to 1.
type Loss float64

// Rate is a link's speed in bits a second.
type Rate uint64
