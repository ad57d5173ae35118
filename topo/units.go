package topo

import "emu/topo/internal/unit"

// Cost is a link or path cost: an int64 that counts hundredths, so that sums are
// exact. Its String method and its JSON form spell it as a file does: 2.5, 7.
type Cost = unit.Cost

// Loss is the fraction of packets that a link drops: a float64 from 0 to 1. Its
// String method spells it as a file does: "0.5%".
type Loss = unit.Loss

// Rate is a link's speed: a uint64 that counts bits a second. Its String method
// spells it as a file does: "1.5mbit".
type Rate = unit.Rate
