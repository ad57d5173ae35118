package kernel

import (
	"errors"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// bell lets an idle daemon sleep through routine datagrams, which would
// otherwise be four in five of its wake-ups. They wait in the UDP socket, with
// their times of arrival. The bell is a raw socket that sees only the others.
type bell struct {
	fd int
	// offset is that of the byte which is 0 in a routine datagram.
	offset int
	// rang is set when another has been received.
	rang bool
}

// SleepThrough names the routine datagrams of an IPv6 transport. Without
// CAP_NET_RAW it does nothing, and they wake the daemon like any other.
func (t *Transport) SleepThrough(offset int) {
	const udpHeader = 8
	fd, err := unix.Socket(unix.AF_INET6, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.IPPROTO_UDP)
	if err != nil {
		return
	}
	program := []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_H | unix.BPF_ABS, K: 2}, // the destination port
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: uint32(t.group.Port()), Jf: 2},
		{Code: unix.BPF_LD | unix.BPF_B | unix.BPF_ABS, K: uint32(udpHeader + offset)},
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: 0, Jf: 1},
		{Code: unix.BPF_RET | unix.BPF_K, K: 0},
		{Code: unix.BPF_RET | unix.BPF_K, K: 1},
	}
	if errors.Join(
		unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &unix.SockFprog{Len: uint16(len(program)), Filter: &program[0]}),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 0), // the least: one ring is enough
	) != nil {
		_ = unix.Close(fd)
		return
	}
	t.bell = &bell{fd: fd, offset: offset}
}

func (b *bell) silence() {
	var scratch byte
	for range 16 {
		if _, _, errno := unix.RawSyscall(unix.SYS_READ, uintptr(b.fd), uintptr(unsafe.Pointer(&scratch)), 1); errno != 0 {
			return
		}
	}
}

// doze chooses whether the bell or the UDP socket wakes the poller. A daemon
// dozes once its timer has fired with no ring since the last time.
func (p *Poller) doze(ready Ready) {
	b, dozing := p.transport.bell, p.dozing
	switch {
	case b == nil:
	case ready&bellReady != 0:
		dozing, b.rang = false, true
	case ready&TimerReady != 0:
		dozing, b.rang = dozing || !b.rang, false
	}
	if dozing != p.dozing && !p.resting {
		if p.dozing = dozing; dozing {
			b.silence()
		}
		p.attend()
	}
}

// Rest, while it is on, leaves all datagrams until the timer fires.
func (p *Poller) Rest(on bool) {
	if on != p.resting {
		p.resting, p.dozing = on, false
		p.attend()
	}
}

func (p *Poller) attend() {
	p.listen(p.transport.fd, PacketsReady, !p.resting && !p.dozing)
	if b := p.transport.bell; b != nil {
		p.listen(b.fd, bellReady, p.dozing)
	}
}

// listen fails only for a descriptor that is not being watched.
func (p *Poller) listen(fd int, source Ready, on bool) {
	event := unix.EpollEvent{Fd: int32(source)}
	if on {
		event.Events = unix.EPOLLIN
	}
	_, _, _ = unix.RawSyscall6(unix.SYS_EPOLL_CTL, uintptr(p.epoll), unix.EPOLL_CTL_MOD, uintptr(fd), uintptr(unsafe.Pointer(&event)), 0, 0)
}

// age reads a struct __kernel_timespec. It is 0 if the clock has been set back.
func age(stamp []byte) time.Duration {
	return max(time.Since(time.Unix(int64(native.Uint64(stamp)), int64(native.Uint64(stamp[8:])))), 0)
}
