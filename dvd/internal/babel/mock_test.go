package babel

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"emu/dvd/internal/core"
)

// bench is one router with mock neighbours, all on one interface. The mocks send
// only standard TLVs.
type bench struct {
	t      *testing.T
	router *Router
	now    core.Time
	next   core.Time
	table  map[netip.Prefix]core.Route
	mocks  []*mock
}

type mock struct {
	bench   *bench
	address netip.Addr
	// everyInterval is sent once an interval, unless it is empty.
	everyInterval string
	withholdsAcks bool
	// heard holds what the router has sent it by unicast.
	heard []message
	owed  string
}

func newBench(t *testing.T, neighbours int) (*bench, []*mock) {
	b := &bench{t: t, router: listener(), table: map[netip.Prefix]core.Route{}}
	for k := range neighbours {
		address := netip.MustParseAddr(fmt.Sprintf("fe80::%d", k+2))
		b.mocks = append(b.mocks, &mock{bench: b, address: address, everyInterval: helloTLV + ihuTLV})
	}
	b.run(2 * interval)
	return b, b.mocks
}

func (m *mock) receiveAtRouter(tlvs string) {
	m.bench.router.Receive(m.bench.now, 1, netip.AddrPortFrom(m.address, Port), frame(m.bench.t, tlvs))
}

// send delivers a packet, and lets the router answer.
func (m *mock) send(tlvs string) {
	m.receiveAtRouter(tlvs)
	m.bench.step()
}

// take returns the messages of one kind since the last take of any.
func (m *mock) take(kind tlvType) (taken []message) {
	for _, heard := range m.heard {
		if heard.kind == kind {
			taken = append(taken, heard)
		}
	}
	m.heard = nil
	return taken
}

func (b *bench) step() {
	var out core.Output
	b.next = b.router.Step(b.now, &out)
	for _, route := range out.Routes {
		b.table[route.Prefix] = route
	}
	for _, p := range out.Packets {
		messages, err := decode(nil, peer, p.Payload)
		if err != nil {
			b.t.Fatalf("sent %x: %v", p.Payload, err)
		}
		for _, m := range b.mocks {
			if m.address == p.To.Addr() {
				m.hear(messages)
			}
		}
	}
}

func (m *mock) hear(messages []message) {
	m.heard = append(m.heard, messages...)
	for _, heard := range messages {
		if heard.kind == tlvAckRequest && !m.withholdsAcks {
			m.owed += fmt.Sprintf("0302 %04x ", heard.opaque)
		}
	}
}

// run advances the clock. The router steps only for a packet or at its deadline.
func (b *bench) run(d time.Duration) {
	for end := b.now + d; b.now < end; b.now += centisecond {
		for _, m := range b.mocks {
			tlvs := m.owed
			m.owed = ""
			if b.now%interval == 0 {
				tlvs += m.everyInterval
			}
			if tlvs != "" {
				m.send(tlvs)
			}
		}
		if b.now >= b.next {
			b.step()
		}
	}
}

var target = netip.MustParsePrefix("10.0.0.3/32")

func (b *bench) wantMetric(when string, want core.Metric) {
	b.t.Helper()
	if got := b.table[target].Metric; got != want {
		b.t.Fatalf("%s: the metric is %d, want %d", when, got, want)
	}
}

// announce is an update for target from router 7, with an interval of 4 s.
func announce(s seqno, metric uint16) string {
	return idTLV + nextHopTLV + fmt.Sprintf("080e 0100 2000 0190 %04x %04x 0a000003 ", s, metric)
}

// askFor is a request for seqno 6 of target from router 7.
func askFor(hops uint8) string {
	return fmt.Sprintf("0a12 0120 0006 %02x00 0000000000000007 0a000003 ", hops)
}
