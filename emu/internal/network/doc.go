// Package network looks things up in a plan: a node by its name, a node's ports,
// and the owner of an address. It touches nothing.
package network
