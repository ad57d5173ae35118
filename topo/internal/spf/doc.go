// Package spf computes the reference shortest paths over directed arcs, and
// finds out whether a protocol's metric can hold them.
//
// Nodes and links are indexes, whose meaning is the caller's. A link is an arc
// each way, and the two may differ in cost or one may be missing. Costs are
// positive.
//
// It is pure arithmetic. Of ours it imports only unit.
package spf
