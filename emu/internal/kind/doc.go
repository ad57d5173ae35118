// Package kind holds what sets each kind of node apart, a file for each. A kind
// only completes a node's spec, so the package touches nothing.
package kind
