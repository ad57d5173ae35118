// Bench measures emu beside Mininet, babeld, BIRD and the bare kernel, and
// prints medians, ranges and ratios. It runs only in the sandbox: `make bench`.
package main
