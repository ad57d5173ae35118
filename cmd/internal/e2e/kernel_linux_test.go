package e2e

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/containernetworking/plugins/pkg/ns"
	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

// kernel lets a test do to a node what a user would do with `ip`.
func (l *lab) kernel(node string) *netlink.Handle {
	l.t.Helper()
	file, err := netns.GetFromName(l.netns(node))
	must(l.t, err)
	defer file.Close()
	h, err := netlink.NewHandleAt(file, unix.NETLINK_ROUTE)
	must(l.t, err)
	l.t.Cleanup(h.Close)
	return h
}

func (l *lab) device(node, name string) netlink.Link {
	l.t.Helper()
	link, err := l.kernel(node).LinkByName(name)
	must(l.t, err)
	return link
}

func (l *lab) prefix(node string) *net.IPNet {
	return &net.IPNet{IP: l.node(node).Address.AsSlice(), Mask: net.CIDRMask(32, 32)}
}

// routesTo returns the kernel's routes from one node to another.
func (l *lab) routesTo(from, to string) []netlink.Route {
	l.t.Helper()
	routes, err := l.kernel(from).RouteListFiltered(netlink.FAMILY_V4, &netlink.Route{Dst: l.prefix(to)}, netlink.RT_FILTER_DST)
	must(l.t, err)
	return routes
}

// footprint lists all that a lab could leave on the machine: files, mounts and
// live processes. Tests that compare it must not run in parallel.
func footprint(t *testing.T) (items []string) {
	t.Helper()
	for _, pattern := range []string{"/run/emu", "/run/emu/*", "/run/netns", "/run/netns/*", "/etc/netns", "/etc/netns/*"} {
		found, _ := filepath.Glob(pattern)
		items = append(items, found...)
	}
	mounts, err := os.ReadFile("/proc/self/mounts")
	must(t, err)
	items = append(items, strings.Split(string(mounts), "\n")...)
	processes, _ := filepath.Glob("/proc/[0-9]*/cmdline")
	for _, path := range processes {
		if command, _ := os.ReadFile(path); len(command) > 0 {
			items = append(items, fmt.Sprintf("%s %q", path, command))
		}
	}
	slices.Sort(items)
	return items
}

func wantFootprint(t *testing.T, before []string) {
	t.Helper()
	after := footprint(t)
	for _, item := range after {
		if !slices.Contains(before, item) {
			t.Errorf("left behind: %s", item)
		}
	}
	for _, item := range before {
		if !slices.Contains(after, item) {
			t.Errorf("taken away: %s", item)
		}
	}
}

// within runs f on a thread inside a node.
func (l *lab) within(node string, f func() error) {
	l.t.Helper()
	must(l.t, ns.WithNetNSPath("/run/netns/"+l.netns(node), func(ns.NetNS) error { return f() }))
}
