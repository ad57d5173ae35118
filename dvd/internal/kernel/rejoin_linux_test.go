package kernel

import (
	"bytes"
	"encoding/hex"
	"net/netip"
	"os"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"emu/dvd/internal/babel"
	"emu/dvd/internal/loop"
)

// tolerant lets a router fail to join its group while its interface is unfit for it.
type tolerant struct{ failOnProblem }

func (o tolerant) Problem(err error) { o.t.Log(err) }

func TestBabelHearsAgainOnAnInterfaceThatForgotItsGroups(t *testing.T) {
	for name, damage := range map[string]func(*testing.T, port, port){
		"narrowed": func(t *testing.T, a, _ port) {
			must(t, a.LinkSetMTU(device(a.index), 600))
			must(t, a.LinkSetMTU(device(a.index), 1500))
			must(t, a.AddrAdd(device(a.index), &netlink.Addr{IPNet: ipNet(netip.PrefixFrom(a.linkLocal(), 64)), Flags: unix.IFA_F_NODAD}))
		},
		"made again under its index": func(t *testing.T, a, b port) {
			must(t, a.LinkDel(device(a.index)))
			connect(a.node, b.node, 0)
		},
	} {
		t.Run(name, func(t *testing.T) {
			a, b := newPair(t)
			poller := newPoller(t)
			eventLoop := loop.New(poller)
			kernels := []loop.Kernel{a.open(poller).Kernel, b.open(poller).Kernel}
			done := make(chan error)
			go func() { done <- eventLoop.Run() }()
			defer func() {
				poller.Interrupt()
				must(t, <-done)
			}()
			var routers []*loop.Router
			for i, p := range []port{a, b} {
				config := loop.Config{
					Interval: 100 * time.Millisecond, Interfaces: []loop.Interface{{Name: "eth0", Cost: 1}},
					Announce: []netip.Prefix{netip.PrefixFrom(p.ipv4(), 32)},
				}
				protocol := loop.Protocol{Router: babel.New(babel.Identity{RouterID: uint64(p.id)}, false)}
				routers = append(routers, loop.NewRouter(protocol, config, kernels[i], tolerant{failOnProblem{t: t}}))
				eventLoop.Add(routers[i])
			}
			eventually(t, "a route", func() bool { return len(a.routes(tag)) == 1 })
			time.Sleep(20 * time.Millisecond) // the kernel dates addresses in hundredths of a second

			// The loop is held, so that it sees only the outcome.
			must(t, eventLoop.Do(routers[0], func() { damage(t, a, b) }))
			eventually(t, "the group to be joined again", a.inBabelGroup)
			eventually(t, "the route again", func() bool { return len(a.routes(tag)) == 1 })
		})
	}
}

func (n *node) inBabelGroup() bool {
	var groups []byte
	must(n.t, n.enter(func() (err error) {
		groups, err = os.ReadFile("/proc/thread-self/net/igmp6")
		return err
	}))
	return bytes.Contains(groups, []byte(hex.EncodeToString(babel.Group.AsSlice())))
}
