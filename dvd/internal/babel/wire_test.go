package babel

import (
	"encoding/hex"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"emu/dvd/internal/core"
	"emu/dvd/internal/coretest"
)

var peer = netip.MustParseAddr("fe80::2")

// frame puts a header before TLVs written in hex, which follow §4.6 and owe nothing to the encoder.
func frame(t testing.TB, tlvs string) []byte {
	t.Helper()
	body, err := hex.DecodeString(strings.Join(strings.Fields(tlvs), ""))
	if err != nil {
		t.Fatal(err)
	}
	return append([]byte{42, 2, byte(len(body) >> 8), byte(len(body))}, body...)
}

const (
	helloTLV   = "0406 0000 0001 0064 "
	ihuTLV     = "0506 0000 0060 012c "
	idTLV      = "060a 0000 0000000000000007 "
	nextHopTLV = "0706 0100 0a000002 "
	updateTLV  = "080e 0100 2000 0190 0005 0009 0a000003 "
)

func update(prefix, nextHop string, id routerID) message {
	return message{
		kind: tlvUpdate, interval: 4 * time.Second, advert: advert{id, 5, 9},
		prefix: netip.MustParsePrefix(prefix), address: netip.MustParseAddr(nextHop),
	}
}

func TestDecode(t *testing.T) {
	for name, c := range map[string]struct {
		tlvs string
		want []message
	}{
		"padding and unknown TLVs": {"00 0102 0000 c801ff " + helloTLV, []message{{kind: tlvHello, advert: advert{seqno: 1}, interval: time.Second}}},
		"IPv4 update":              {idTLV + nextHopTLV + updateTLV, []message{update("10.0.0.3/32", "10.0.0.2", 7)}},
		"no next hop":              {idTLV + updateTLV, nil},
		"no router-id":             {nextHopTLV + updateTLV, nil},
		"unknown address encoding": {idTLV + "080e 0400 2000 0190 0005 0009 0a000003", nil},
		"router-id from the prefix": {
			nextHopTLV + "080e 0140 2000 0190 0005 0009 0a000003",
			[]message{update("10.0.0.3/32", "10.0.0.2", 0x0a000003)},
		},
		"compression, host bits and optional sub-TLV": {
			idTLV + "0810 0280 3000 0190 0005 0009 20010db80001 080e 0200 2c05 0190 0005 0009 ff 6401aa",
			[]message{update("2001:db8:1::/48", "fe80::2", 7), update("2001:db8:f0::/44", "fe80::2", 7)},
		},
		"a link-local update is ignored but sets the router-id": {
			nextHopTLV + "0812 0340 8000 0190 0005 0009 0000000000000008" + updateTLV,
			[]message{update("10.0.0.3/32", "10.0.0.2", 8)},
		},
		"the router-id comes from the prefix's first address": {
			nextHopTLV + "080e 0140 1e00 0190 0005 0009 0a000007",
			[]message{update("10.0.0.4/30", "10.0.0.2", 0x0a000004)},
		},
		"a wildcard with a length, an omission or a metric is ignored alone": {
			idTLV + "080a 0000 2000 0190 0005 ffff  080a 0000 0001 0190 0005 ffff  080a 0000 0000 0190 0005 0009" +
				"0902 0008  0a0e 0008 0006 ff00 0000000000000007" + nextHopTLV + updateTLV,
			[]message{update("10.0.0.3/32", "10.0.0.2", 7)},
		},
		"a mandatory sub-TLV does not hide a router-id or a next hop": {
			"060c 0000 0000000000000007 8000  0708 0100 0a000002 8000" + updateTLV,
			[]message{update("10.0.0.3/32", "10.0.0.2", 7)},
		},
		"a seqno request with no prefix, no hops or a forbidden router-id is ignored alone": {
			"0a0e 0000 0006 ff00 0000000000000007  0a12 0120 0006 0000 0000000000000007 0a000003" +
				"0a12 0120 0006 ff00 0000000000000000 0a000003  0a12 0120 0006 ff00 ffffffffffffffff 0a000003" +
				"0a12 0120 0006 02ff 0000000000000007 0a000003",
			[]message{{kind: tlvSeqnoRequest, hops: 2, advert: advert{id: 7, seqno: 6}, prefix: target}},
		},
		"padding among sub-TLVs": {
			idTLV + nextHopTLV + "0813 0100 2000 0190 0005 0009 0a000003 00 0102 8000",
			[]message{update("10.0.0.3/32", "10.0.0.2", 7)},
		},
		"reserved fields and unknown flags": {
			"060a ffff 0000000000000007  0706 01ff 0a000002  080e 013f 2000 0190 0005 0009 0a000003",
			[]message{update("10.0.0.3/32", "10.0.0.2", 7)},
		},
		"omitted octets with no default prefix": {idTLV + nextHopTLV + "080b 0100 2003 0190 0005 0009 04", nil},
		"a mandatory sub-TLV hides its update but not its default prefix": {
			idTLV + nextHopTLV + "0810 0180 2000 0190 0005 0009 0a000003 8000 080b 0100 2003 0190 0005 0009 04",
			[]message{update("10.0.0.4/32", "10.0.0.2", 7)},
		},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := decode(nil, peer, frame(t, c.tlvs))
			if diff := cmp.Diff(c.want, got, cmpopts.EquateComparable(message{}), cmpopts.EquateEmpty()); err != nil || diff != "" {
				t.Errorf("error %v, difference:\n%s", err, diff)
			}
		})
	}
}

func TestEncodeMatchesTheSpecification(t *testing.T) {
	var p packet
	p.reset(1500)
	p.hello(1, time.Second)
	prefix := netip.MustParsePrefix("10.0.0.3/32")
	p.update(prefix, advert{7, 5, 9}, netip.MustParseAddr("10.0.0.2"), 4*time.Second)
	p.seqnoRequest(prefix, 7, 6, 255)
	want := frame(t, helloTLV+nextHopTLV+idTLV+updateTLV+"0a12 0120 0006 ff00 0000000000000007 0a000003")
	if diff := cmp.Diff(want, p.finish()); diff != "" {
		t.Error(diff)
	}
}

func listener() *Router {
	r := New(Identity{RouterID: 1}, false)
	r.Configure(0, core.Setup{Interval: interval, Interfaces: []core.Interface{
		{Index: 1, Cost: 96, MTU: 1500, IPv4: netip.MustParseAddr("10.0.0.1"), LinkLocal: netip.MustParseAddr("fe80::1")},
	}})
	return r
}

func TestBadPacketsAreCountedAndChangeNothing(t *testing.T) {
	r, good := listener(), helloTLV+ihuTLV+idTLV+nextHopTLV+updateTLV
	r.Receive(0, 1, netip.AddrPortFrom(peer, Port), frame(t, good+"080e 01"))
	r.Receive(0, 1, netip.AddrPortFrom(peer, Port), frame(t, good+"080f 0100 2100 0190 0005 0009 0a00000300"))
	r.Receive(0, 1, netip.AddrPortFrom(peer, Port+1), frame(t, good))
	r.Receive(0, 1, netip.MustParseAddrPort("[2001:db8::1]:6696"), frame(t, good))
	var out core.Output
	r.Step(0, &out)
	if want := (core.Counters{Malformed: 2, OffLink: 2}); r.Counters() != want || len(out.Routes) > 0 {
		t.Errorf("counters %+v, want %+v; routes %v", r.Counters(), want, out.Routes)
	}
	r.Receive(0, 1, netip.AddrPortFrom(peer, Port), frame(t, good))
	r.Step(0, &out)
	if len(out.Routes) != 1 || out.Routes[0].Metric != 96+9 {
		t.Errorf("the good packet gave routes %v", out.Routes)
	}
}

func TestLostPrefixDoesNotFallBackToACoveringOne(t *testing.T) {
	const (
		start   = helloTLV + ihuTLV + idTLV + nextHopTLV + updateTLV
		cover   = idTLV + nextHopTLV + "080b 0100 0100 0190 0005 0009 00" // 0.0.0.0/1
		retract = "080e 0100 2000 0190 0005 ffff 0a000003"
	)
	for _, packets := range [][]string{{start + cover, retract}, {start, retract + cover}, {start, retract, cover}} {
		r := listener()
		var out core.Output
		for _, tlvs := range packets {
			out.Reset()
			r.Receive(0, 1, netip.AddrPortFrom(peer, Port), frame(t, tlvs))
			r.Step(0, &out)
		}
		if last := out.Routes[len(out.Routes)-1]; !last.Reject || !last.Prefix.IsSingleIP() {
			t.Errorf("%v gave %v, want a rejecting route last", packets, out.Routes)
		}
	}
}

func TestRequestForAnUnknownPrefixIsAnswered(t *testing.T) {
	r := listener()
	var out core.Output
	r.Receive(0, 1, netip.AddrPortFrom(peer, Port), frame(t, helloTLV+ihuTLV+"0906 0120 0a000009"))
	r.sweepAt = 0
	r.Step(0, &out)
	var answers []core.Origin
	for _, p := range out.Packets {
		answers = append(answers, r.Announced(p.Payload)...)
	}
	if len(answers) != 1 || answers[0].Metric != core.Unreachable {
		t.Errorf("the answers are %v, want a retraction", answers)
	}
}

func FuzzReceive(f *testing.F) {
	f.Add(frame(f, helloTLV+ihuTLV+idTLV+nextHopTLV+updateTLV), frame(f, "0a12 0120 0006 ff00 0000000000000007 0a000003 0206 0000 0001 0001"))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		for _, p := range coretest.Feed(t, listener(), netip.AddrPortFrom(peer, Port), first, second) {
			if _, err := decode(nil, peer, p.Payload); err != nil || len(p.Payload) > maxPacket {
				t.Fatalf("sent %x: %v", p.Payload, err)
			}
		}
	})
}
