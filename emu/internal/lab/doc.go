// Package lab is a lab's life: up, a second up, faults and down. Each takes one
// path: with the lab locked, save what is wanted, work out the specs, and have
// the machine apply them. It touches the saved state, and the rest only through the machine.
package lab
