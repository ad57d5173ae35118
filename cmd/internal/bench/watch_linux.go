package main

import (
	"log"
	"runtime"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

const noLink = -1

// watcher follows every node's kernel table through route notifications. It only
// stamps and keeps them as they come, so as to take little from the daemons.
type watcher struct {
	edges   [][2]int
	sockets []*nl.NetlinkSocket
	epoll   int
	reading sync.WaitGroup

	// mutex guards notices and closed, which the reading goroutine shares.
	mutex   sync.Mutex
	notices []notice
	closed  bool

	// linkAt maps an interface's index to its link, and nodeAt an address's octets to its node.
	linkAt map[int]int
	nodeAt map[string]int
	// via holds the link by which each node forwards to each other.
	via [][]int
}

type notice struct {
	at   time.Time
	node int
	data []byte
}

func watch(g grid) *watcher {
	w := &watcher{edges: g.edges(), epoll: must(unix.EpollCreate1(unix.EPOLL_CLOEXEC)), linkAt: map[int]int{}, nodeAt: map[string]int{}}
	s := status()
	for node, n := range s.Nodes {
		w.nodeAt[string(n.Address.AsSlice())] = node
	}
	for link, l := range s.Links {
		for side, end := range l.Ends {
			handle := handleOf(w.edges[link][side])
			w.linkAt[must(handle.LinkByName(end.Interface)).Attrs().Index] = link
			handle.Close()
		}
	}
	for node := range s.Nodes {
		w.follow(node, len(s.Nodes))
	}
	w.reading.Go(w.read)
	return w
}

func (w *watcher) follow(node, size int) {
	file := must(netns.GetFromName(netnsOf(node)))
	defer file.Close()
	socket := must(nl.SubscribeAt(file, netns.None(), unix.NETLINK_ROUTE, unix.RTNLGRP_IPV4_ROUTE))
	check(socket.SetReceiveBufferSize(16<<20, true))
	check(unix.EpollCtl(w.epoll, unix.EPOLL_CTL_ADD, socket.GetFd(), &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(node)}))
	w.sockets = append(w.sockets, socket)
	w.via = append(w.via, slices.Repeat([]int{noLink}, size))
	handle := handleOf(node)
	defer handle.Close()
	routes, err := handle.RouteList(nil, netlink.FAMILY_V4)
	for err != nil { // interrupted by a change
		routes, err = handle.RouteList(nil, netlink.FAMILY_V4)
	}
	for _, r := range routes {
		w.set(node, r.Dst.IP.To4(), r.LinkIndex, true)
	}
}

// read runs ahead of everything else, and looks every millisecond: so a stamp is
// at most that late, whichever daemon is measured.
func (w *watcher) read() {
	runtime.LockOSThread()
	check(unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: 1}, 0))
	events, buffer := make([]unix.EpollEvent, len(w.sockets)), make([]byte, 1<<16)
	for closed := false; !closed; {
		n, _ := unix.EpollWait(w.epoll, events, 100)
		w.mutex.Lock()
		for _, event := range events[:max(n, 0)] {
			data := readWaiting(w.sockets[event.Fd], buffer)
			w.notices = append(w.notices, notice{time.Now(), int(event.Fd), data})
		}
		closed = w.closed
		w.mutex.Unlock()
		_ = unix.Nanosleep(&unix.Timespec{Nsec: 1e6}, nil)
	}
}

// readWaiting returns all that a socket holds, without blocking.
func readWaiting(socket *nl.NetlinkSocket, buffer []byte) (data []byte) {
	for {
		size, err := unix.Read(socket.GetFd(), buffer)
		if err == unix.EAGAIN {
			return data
		}
		check(err)
		data = append(data, buffer[:size]...)
	}
}

func (w *watcher) close() {
	w.mutex.Lock()
	w.closed = true
	w.mutex.Unlock()
	w.reading.Wait()
	for _, socket := range w.sockets {
		socket.Close()
	}
	check(unix.Close(w.epoll))
}

func (w *watcher) set(node int, destination []byte, index int, added bool) {
	to, known := w.nodeAt[string(destination)]
	link, forwards := w.linkAt[index]
	switch {
	case !known:
	case added && forwards:
		w.via[node][to] = link
	case added || forwards && w.via[node][to] == link:
		w.via[node][to] = noLink
	}
}

func (w *watcher) apply(n notice) {
	for _, m := range must(syscall.ParseNetlinkMessage(n.data)) {
		var destination []byte
		index := 0
		for _, a := range must(syscall.ParseNetlinkRouteAttr(&m)) {
			switch a.Attr.Type {
			case unix.RTA_DST:
				destination = a.Value
			case unix.RTA_OIF:
				index = int(nl.NativeEndian().Uint32(a.Value))
			}
		}
		if nl.DeserializeRtMsg(m.Data).Table == unix.RT_TABLE_MAIN {
			w.set(n.node, destination, index, m.Header.Type == unix.RTM_NEWROUTE)
		}
	}
}

// uses reports whether any route crosses a link.
func (w *watcher) uses(link int) bool {
	return slices.Contains(w.via[w.edges[link][0]], link) || slices.Contains(w.via[w.edges[link][1]], link)
}

// forget takes away a node's routes over a link.
func (w *watcher) forget(node, link int) {
	for to, via := range w.via[node] {
		if via == link {
			w.via[node][to] = noLink
		}
	}
}

// await replays the notifications until the routes are optimal without the dead
// link. It returns how long after began all pairs delivered for good, and how
// long until they did so by shortest paths.
func (w *watcher) await(dead int, began time.Time) (delivering, optimal time.Duration) {
	// Sleep before counting hops, which would take a processor from the daemons as they heal.
	const quiet = 500 * time.Millisecond
	time.Sleep(quiet)
	least := w.leastHops(dead)
	hops := w.totalHops(dead)
	for {
		w.mutex.Lock()
		notices := w.notices
		w.notices = nil
		w.mutex.Unlock()
		if hops == least && len(notices) == 0 {
			return delivering, optimal
		}
		if time.Since(began) > 3*time.Minute {
			log.Fatalf("the routes take %d hops in all (0 if some fail), and should take %d", hops, least)
		}
		for _, n := range notices {
			if hops == 0 {
				delivering = n.at.Sub(began)
			}
			if hops != least {
				optimal = n.at.Sub(began)
			}
			w.apply(n)
			hops = w.totalHops(dead)
		}
		time.Sleep(quiet)
	}
}

// totalHops sums the lengths of all pairs' paths, or is 0 if one does not deliver.
// It runs for every notification while the daemons work, so unlike emu.Follow it
// only counts, and allocates nothing.
func (w *watcher) totalHops(dead int) (total int) {
	for from := range w.via {
		for to := range w.via {
			for at, hops := from, 0; at != to; hops++ {
				link := w.via[at][to]
				if link == noLink || link == dead || hops == len(w.via) {
					return 0
				}
				at = w.edges[link][0] + w.edges[link][1] - at
				total++
			}
		}
	}
	return total
}

// leastHops is totalHops for shortest paths, by Bellman-Ford.
func (w *watcher) leastHops(dead int) (total int) {
	for from := range w.via {
		hops := slices.Repeat([]int{len(w.via)}, len(w.via))
		hops[from] = 0
		for range w.via {
			for link, e := range w.edges {
				if link != dead {
					hops[e[0]] = min(hops[e[0]], hops[e[1]]+1)
					hops[e[1]] = min(hops[e[1]], hops[e[0]]+1)
				}
			}
		}
		for _, h := range hops {
			total += h
		}
	}
	return total
}

// handleOf opens netlink in a node of the running lab.
func handleOf(node int) *netlink.Handle {
	file := must(netns.GetFromName(netnsOf(node)))
	defer file.Close()
	return must(netlink.NewHandleAt(file, unix.NETLINK_ROUTE))
}
