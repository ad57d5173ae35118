package kernel

import (
	"slices"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"emu/dvd/internal/core"
)

// dumpedRoutes returns the kernel's own messages for a table of count routes.
func dumpedRoutes(t testing.TB, count int) []syscall.NetlinkMessage {
	a, b := newPair(t)
	table := a.openTable()
	must(t, table.Apply(a.manyRoutes(count, b.ipv4())))
	var messages []syscall.NetlinkMessage
	must(t, table.socket.dump(unix.RTM_GETROUTE, make([]byte, unix.SizeofRtMsg), func(kind uint16, body []byte) {
		messages = append(messages, syscall.NetlinkMessage{Header: syscall.NlMsghdr{Type: kind}, Data: slices.Clone(body)})
	}))
	if len(messages) < count {
		t.Fatalf("%d routes were listed, of %d", len(messages), count)
	}
	return messages
}

func TestAttributesAgreeWithTheStandardParser(t *testing.T) {
	for _, m := range dumpedRoutes(t, 3) {
		want, err := syscall.ParseNetlinkRouteAttr(&m)
		must(t, err)
		var got []syscall.NetlinkRouteAttr
		for kind, value := range attributes(m.Data[unix.SizeofRtMsg:]) {
			header := syscall.RtAttr{Type: kind, Len: uint16(unix.SizeofRtAttr + len(value))}
			got = append(got, syscall.NetlinkRouteAttr{Attr: header, Value: value})
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Error(diff)
		}
	}
}

// BenchmarkParse reads a table of a thousand routes.
func BenchmarkParse(b *testing.B) {
	messages := dumpedRoutes(b, 1000)
	b.Run("own", func(b *testing.B) {
		for b.Loop() {
			for i := range messages {
				parseRoute(messages[i].Data)
			}
		}
	})
	b.Run("syscall", func(b *testing.B) {
		for b.Loop() {
			for i := range messages {
				_, _ = syscall.ParseNetlinkRouteAttr(&messages[i])
			}
		}
	})
}

// BenchmarkWrite replaces a thousand routes.
func BenchmarkWrite(b *testing.B) {
	near, far := newPair(b)
	routes := near.manyRoutes(1000, far.ipv4())
	b.Run("own", func(b *testing.B) {
		table := near.openTable()
		for b.Loop() {
			table.wanted = core.PrefixMap[core.Hops]{}
			must(b, table.Apply(routes))
		}
	})
	b.Run("netlink", func(b *testing.B) {
		for b.Loop() {
			for _, r := range routes {
				must(b, near.RouteReplace(&netlink.Route{
					Dst: ipNet(r.Prefix), Gw: r.NextHop.AsSlice(), LinkIndex: r.Interface,
					Protocol: tag, Priority: metric, Flags: unix.RTNH_F_ONLINK,
				}))
			}
		}
	})
}
