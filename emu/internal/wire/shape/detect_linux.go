package shape

import (
	"fmt"
	"runtime"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/emu/internal/spec"
	"emu/topo"
)

// Detect finds the best backend that this host supports, by trying each in a
// namespace of its own that vanishes afterwards.
func Detect() (spec.Backend, error) {
	var backend spec.Backend
	err := inScratchNamespace(func() error {
		netemErr := tryNetem()
		if netemErr == nil {
			backend = spec.Netem
			return nil
		}
		relayErr := tryRelay()
		if relayErr == nil {
			backend = spec.Relay
			return nil
		}
		return fmt.Errorf("this host cannot delay packets, with netem (%w) or with the relay (%w): "+
			"load the modules sch_netem, sch_tbf and sch_htb (on Fedora and RHEL they are in kernel-modules-extra), "+
			"or set cost-unit: 0 and use no delay, jitter or loss", netemErr, relayErr)
	})
	return backend, err
}

func tryNetem() error {
	chain, err := chainFor(Port{Backend: spec.Netem, Shaping: topo.Shaping{Delay: 1, MTU: 1500}})
	if err != nil {
		return err
	}
	at := nl.TcMsg{Ifindex: namespace.Loopback, Parent: netlink.HANDLE_ROOT}
	for _, s := range chain {
		at.Handle = s.handle
		if err := put(thisThread{}, unix.RTM_NEWQDISC, at, s.settings); err != nil {
			return err
		}
		at.Parent = s.handle | onlyClass
	}
	return nil
}

func tryRelay() error {
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return fmt.Errorf("open a packet socket: %w", err)
	}
	// Closing a packet socket waits for an RCU grace period.
	go func() { _ = unix.Close(fd) }()
	return nil
}

// inScratchNamespace runs f on a thread in a new, nameless network namespace.
// A thread that cannot be moved back stays locked, so the runtime ends it.
func inScratchNamespace(f func() error) error {
	done := make(chan error, 1)
	go func() {
		runtime.LockOSThread()
		home, err := unix.Open("/proc/thread-self/ns/net", unix.O_RDONLY|unix.O_CLOEXEC, 0)
		if err != nil {
			runtime.UnlockOSThread()
			done <- fmt.Errorf("open this thread's network namespace: %w", err)
			return
		}
		err = unix.Unshare(unix.CLONE_NEWNET)
		if err == nil {
			err = f()
		} else {
			err = fmt.Errorf("make a network namespace: %w: run as root", err)
		}
		if err := unix.Setns(home, unix.CLONE_NEWNET); err == nil {
			runtime.UnlockOSThread()
		}
		_ = unix.Close(home)
		done <- err
	}()
	return <-done
}
