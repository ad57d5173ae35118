package babel

import (
	"net/netip"
	"time"
)

// Fixed by the specification.
const (
	// Port is the source and destination port of every packet (§5).
	Port = 6696

	magic       = 42
	version     = 2
	headerSize  = 4
	infinity    = 0xFFFF
	centisecond = 10 * time.Millisecond
	// helloHistory is how many missed hellos leave none that is recent (Appendix A.1).
	helloHistory = 16
	// sourceGCTime is the least time that a feasibility distance outlives its
	// last use (Appendix B).
	sourceGCTime = 3 * time.Minute
)

// Group is the multicast address of all Babel routers on a link (§5).
var Group = netip.MustParseAddr("ff02::1:6")

// holdTime is how long an IHU or an update stays valid (Appendix B).
func holdTime(interval time.Duration) time.Duration { return interval * 7 / 2 }

// Our choices.
const (
	// requestHops lets a request travel as far as any IP packet can.
	requestHops = 255
	// window is how many packets may await a neighbour's acknowledgment. It
	// keeps a table dump from overflowing the neighbour's socket.
	window = 24
	// promptAcks is how many acknowledgments may be owed before they are sent
	// in a packet of their own, so that the sender's window stays open.
	promptAcks = window / 3
	// maxSources bounds the router-ids remembered for one prefix.
	maxSources = 64
	// usualRoutes is how many routes a new destination has room for.
	usualRoutes = 4
	// stepRoutes bounds the route changes of one step, and so the time for
	// which the kernel can keep a router from its hellos.
	stepRoutes = 512
	// dumpBurst is how many of a neighbour's requests for the whole table are
	// answered at once. After those it gets one answer an interval.
	dumpBurst = 3
	// promptResends is how often in an interval a seqno request is sent again
	// because an update failed to satisfy it.
	promptResends = 8

	// maxPacket fills an MTU of 1500.
	maxPacket = 1500 - lowerHeaders
	// maxRetransmit bounds the wait for an acknowledgment.
	maxRetransmit     = 30 * time.Second
	maxUpdateInterval = 10 * time.Minute
)

// lazyDelay is how long news that changes no route may wait, to share a packet with other news.
func (r *Router) lazyDelay() time.Duration { return max(r.interval/8, centisecond) }

// wantedUpdateInterval grows with the table, so that periodic updates cost a
// router the same each second however large the network is.
func (r *Router) wantedUpdateInterval() time.Duration {
	return min(r.interval*time.Duration(max(4, r.destinations.Len()/4)), maxUpdateInterval)
}
