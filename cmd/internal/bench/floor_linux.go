package main

import (
	"errors"
	"fmt"
	"log"
	"net"
	"runtime"
	"time"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

// floor is what the kernel alone takes for a grid, in seconds, on one thread.
type floor struct {
	// network is for the namespaces, and a veth pair for each link, addressed and up.
	network float64
	// routes is for every router's routes, written in batches with nobody listening.
	routes float64
}

// bareNode is a namespace with no name, which goes with its descriptors.
type bareNode struct {
	file    netns.NsHandle
	handle  *netlink.Handle
	socket  int
	indexes []int
}

func floorOf(g grid) (f floor) {
	edges, nodes := g.edges(), make([]bareNode, g.size())
	settle()
	f.network = timed(func() {
		for i := range nodes {
			nodes[i] = newBareNode()
		}
		for link, ends := range edges {
			join(nodes, link, ends)
		}
	})
	settle()
	for from, node := range nodes {
		batches := routeBatches(node.indexes, from, len(nodes))
		f.routes += timed(func() {
			for _, batch := range batches {
				must(unix.Write(node.socket, batch))
			}
		})
		_, _, err := unix.Recvfrom(node.socket, make([]byte, 1), unix.MSG_DONTWAIT)
		if err != unix.EAGAIN {
			log.Fatal("the kernel has refused a route") // only failures are answered
		}
	}
	for _, node := range nodes {
		node.close()
	}
	return f
}

func (n bareNode) close() {
	n.handle.Close()
	check(errors.Join(unix.Close(n.socket), n.file.Close()))
}

func newBareNode() (n bareNode) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	home := must(netns.Get())
	defer home.Close()
	n.file = must(netns.New())
	n.handle = must(netlink.NewHandle(unix.NETLINK_ROUTE))
	n.socket = must(unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE))
	check(netns.Set(home))
	check(n.handle.LinkSetUp(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: 1}}))
	return n
}

func bareAddress(node int) net.IP { return net.IP{10, 0, byte((node + 1) >> 8), byte(node + 1)} }

func join(nodes []bareNode, link int, ends [2]int) {
	name := fmt.Sprint("eth", link)
	check(nodes[ends[0]].handle.LinkAdd(&netlink.Veth{
		LinkAttrs: netlink.LinkAttrs{Name: name}, PeerName: name, PeerNamespace: netlink.NsFd(nodes[ends[1]].file),
	}))
	for _, end := range ends {
		node := &nodes[end]
		device := must(node.handle.LinkByName(name))
		check(node.handle.AddrAdd(device, &netlink.Addr{IPNet: netlink.NewIPNet(bareAddress(end))}))
		check(node.handle.LinkSetUp(device))
		node.indexes = append(node.indexes, device.Attrs().Index)
	}
}

// routeBatches returns the requests for one node's routes, spread over its interfaces.
func routeBatches(indexes []int, from, size int) (batches [][]byte) {
	const batchSize = 12 << 10
	for to := range size {
		if to == from {
			continue
		}
		header := nl.NewRtMsg()
		header.Family, header.Dst_len, header.Flags = unix.AF_INET, 32, unix.RTNH_F_ONLINK
		request := nl.NewNetlinkRequest(unix.RTM_NEWROUTE, unix.NLM_F_CREATE|unix.NLM_F_EXCL)
		request.AddData(header)
		request.AddData(nl.NewRtAttr(unix.RTA_DST, bareAddress(to)))
		request.AddData(nl.NewRtAttr(unix.RTA_GATEWAY, []byte{10, 255, 0, 1}))
		request.AddData(nl.NewRtAttr(unix.RTA_OIF, nl.Uint32Attr(uint32(indexes[to%len(indexes)]))))
		if len(batches) == 0 || len(batches[len(batches)-1]) >= batchSize {
			batches = append(batches, nil)
		}
		batches[len(batches)-1] = append(batches[len(batches)-1], request.Serialize()...)
	}
	return batches
}

// awaitCleanUp returns once the kernel has freed the namespaces that were dropped
// before the call. It frees them in batches, one batch at a time, and a namespace
// takes its veth pair with it. The first pair may go in the midst of the last batch.
func awaitCleanUp() {
	for range 2 {
		doomed := newBareNode()
		check(netlink.LinkAdd(&netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: "sentinel"}, PeerName: "eth0", PeerNamespace: netlink.NsFd(doomed.file)}))
		doomed.close()
		for exists := true; exists; {
			_, err := netlink.LinkByName("sentinel")
			exists = err == nil
			time.Sleep(time.Millisecond)
		}
	}
}
