// Package parallel spreads per-node work over the processors. It touches nothing.
package parallel
