// Package rip is RIP version 2, RFC 2453, as a state machine around the classic
// core. Section numbers in comments are the RFC's.
//
// Unlike the RFC's router it can store every neighbour's vector, as the textbook
// algorithm does, and its infinity can be set.
package rip
