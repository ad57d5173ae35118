package daemon

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"runtime"
	"sync"

	"golang.org/x/sys/unix"

	"emu/dvd"
	"emu/emu/internal/process"
)

func init() { process.Play(process.Pack, runPack) }

// packRequest is what a pack is asked on one connection: first a byte that carries
// any descriptors, and then this as JSON. The reply is an error's text, or empty.
type packRequest struct {
	// Settings start a daemon, in the namespace of the first descriptor and behind the gate
	// of the second. Without a Config, the request is to kill the daemon of Dir, if this pack has it.
	Settings
	Slot process.Slot `json:"slot,omitzero"`
}

// pack is a process that runs the daemons of many nodes. It holds each one's slot,
// so that to all others it looks like that daemon's own process.
type pack struct {
	labDir  string
	daemons *dvd.Pack
	slots   process.Slots
	// home is the pack's own, empty network namespace.
	home int

	// mutex guards killers, which holds what ends each daemon.
	mutex   sync.Mutex
	killers map[dvd.Dir]func()
}

// runPack takes the lab's folder and the name of its socket. Any signal simply kills it.
func runPack(args []string) int {
	labDir, socket := args[0], args[1]
	process.ReserveDescriptors(descriptorsPerDaemon * usualPack)
	p, err := newPack(labDir)
	var listener *net.UnixListener
	if err == nil {
		listener, err = process.Listen(labDir, socket)
	}
	process.Ready(err)
	if err != nil {
		return 1
	}
	go process.Serve(listener, p.answer)
	fmt.Fprintf(os.Stderr, "%s: %v\n", socket, p.daemons.Run())
	return 1
}

func newPack(labDir string) (p *pack, err error) {
	p = &pack{labDir: labDir, killers: map[dvd.Dir]func(){}}
	p.home, err = unix.Open("/proc/self/ns/net", unix.O_RDONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	p.slots, err = process.OpenSlots(labDir)
	if err != nil {
		return nil, err
	}
	p.daemons, err = dvd.NewPack()
	return p, err
}

func (p *pack) answer(conn *net.UnixConn) {
	reply := func(err error) {
		text := ""
		if err != nil {
			text = err.Error()
		}
		_ = json.NewEncoder(conn).Encode(text) // the client may have given up
	}
	q, descriptors, err := readPackRequest(conn)
	switch {
	case err == nil && q.Config == nil:
		p.kill(q.Dir)
		reply(nil)
	case err == nil && len(descriptors) == 2:
		p.start(q, descriptors[0], descriptors[1], reply)
	default:
		for _, fd := range descriptors {
			_ = unix.Close(fd)
		}
		reply(cmp.Or(err, errors.New("the pack has too many open files")))
	}
}

func readPackRequest(conn *net.UnixConn) (q packRequest, descriptors []int, err error) {
	control := make([]byte, unix.CmsgSpace(2*4))
	_, size, _, _, err := conn.ReadMsgUnix(make([]byte, 1), control)
	if err != nil {
		return q, nil, err
	}
	messages, err := unix.ParseSocketControlMessage(control[:size])
	if len(messages) > 0 {
		descriptors, err = unix.ParseUnixRights(&messages[0])
	}
	if err != nil {
		return q, nil, err
	}
	err = json.NewDecoder(conn).Decode(&q)
	return q, descriptors, err
}

// start replies once, and returns when the daemon has passed its gate or has failed. It keeps both descriptors.
func (p *pack) start(q packRequest, netns, gate int, reply func(error)) {
	release := func() {
		_ = p.slots.Release(q.Slot) // it fails only for a bad descriptor
		_ = unix.Close(netns)
	}
	var kill func()
	started := make(chan struct{})
	defer close(started)
	daemon := q.daemon(p.labDir, func() {
		p.mutex.Lock()
		p.killers[q.Dir] = func() {
			<-started
			kill()
			release()
		}
		p.mutex.Unlock()
		reply(nil)
		process.AwaitGateAt(gate)
	})

	err := p.slots.Claim(q.Slot)
	if err == nil {
		kill, err = p.daemons.Add(daemon, p.socketsIn(netns))
	}
	if err != nil {
		release()
		_ = unix.Close(gate)
		reply(err)
	}
}

func (p *pack) kill(dir dvd.Dir) {
	p.mutex.Lock()
	kill := p.killers[dir]
	delete(p.killers, dir)
	p.mutex.Unlock()
	if kill != nil {
		kill()
	}
}

// socketsIn returns a function that opens sockets in a network namespace.
func (p *pack) socketsIn(netns int) func(domain, kind, protocol int) (int, error) {
	return func(domain, kind, protocol int) (int, error) {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		if err := unix.Setns(netns, unix.CLONE_NEWNET); err != nil {
			return -1, fmt.Errorf("enter the node's namespace: %w", err)
		}
		fd, err := unix.Socket(domain, kind, protocol)
		// A thread that stayed would keep the node's namespace alive after its removal.
		if err := unix.Setns(p.home, unix.CLONE_NEWNET); err != nil {
			panic(err)
		}
		return fd, err
	}
}
