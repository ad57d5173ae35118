// Package carrier makes two veth pairs lose and regain their carrier as one
// cable would. It raises and lowers the wire's ports, and only reads the nodes.
//
//	node A's end ── port A    port B ── node B's end
//
// The one rule is that port B is up while A's end is up, and port A while B's
// end is. A veth has a carrier only while both of its ends are up, so each node
// then has one exactly while both nodes' ends are up. The rule looks at what the
// nodes have asked for and never at a carrier, so no order of events can leave
// two lowered ports waiting for each other.
package carrier
