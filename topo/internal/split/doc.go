// Package split divides a graph into parts of equal size, with little weight on
// the edges between them.
//
// It halves the graph again and again. Each halving tries several orders of the
// nodes, cuts each at the right size, and improves the cut as Kernighan and Lin do.
//
// It is pure arithmetic, and imports nothing of ours.
package split
