// Package wire is all that lies between the interfaces of a lab's nodes. A
// cable is a veth pair from each of its nodes to a port in the wire's namespace:
//
//	node A            the wire                          node B
//	 eth0 ─── A.eth0 ── mirred, or the relay ─→ B.eth0 ─── eth0
//	                                            cut, netem, tbf
//
// It touches that namespace, the veth pairs, one process, and that process's
// socket in the lab's folder. It leaves a node's end alone once it has made it,
// but for the offloads that its link rules out.
// A program that imports this package can play the part of that process.
package wire
