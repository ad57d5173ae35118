package shape

import (
	"errors"
	"fmt"
	"io/fs"
	"runtime"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/topo"
)

// Detect finds the best backend that this host supports, by trying each in a
// namespace of its own that vanishes afterwards.
func Detect() (Backend, error) {
	var backend Backend
	err := inScratchNamespace(func() error {
		netemErr := tryNetem()
		if netemErr == nil {
			backend = Netem
			return nil
		}
		relayErr := tryRelay()
		if relayErr == nil {
			backend = Relay
			return nil
		}
		advice := "load the modules sch_netem and sch_tbf (on Fedora and RHEL they are in kernel-modules-extra)"
		if errors.Is(relayErr, fs.ErrPermission) {
			advice = "run as root or get access to " + tunDevice + ", or " + advice
		}
		return fmt.Errorf("this host cannot delay packets, with netem (%w) or with the relay (%w): %s, or set cost-unit: 0 and use no delay, jitter or loss",
			netemErr, relayErr, advice)
	})
	return backend, err
}

func tryNetem() error {
	chain, err := chainFor(Netem, Port{Shaping: topo.Shaping{Delay: 1, MTU: 1500}})
	if err != nil {
		return err
	}
	at := nl.TcMsg{Ifindex: namespace.Loopback, Parent: netlink.HANDLE_ROOT}
	for _, s := range chain {
		at.Handle = s.handle
		if err := tc(nl.NewNetlinkRequest).put(unix.RTM_NEWQDISC, at, s.kind(), s.encode()); err != nil {
			return err
		}
		at.Parent = s.handle | 1
	}
	return nil
}

func tryRelay() error {
	t, tap := tc(nl.NewNetlinkRequest), TapFor(topo.Shaping{})
	if err := tap.create(); err != nil {
		return err
	}
	if err := t.addClsact(namespace.Loopback); err != nil {
		return err
	}
	if err := t.setFilter(namespace.Loopback, nil, divertPriority, divertFilter(namespace.Loopback, tap)); err != nil {
		return err
	}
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
		if err = unix.Unshare(unix.CLONE_NEWNET); err == nil {
			err = f()
		} else {
			err = fmt.Errorf("make a network namespace: %w: run as root", err)
		}
		if unix.Setns(home, unix.CLONE_NEWNET) == nil {
			runtime.UnlockOSThread()
		}
		_ = unix.Close(home)
		done <- err
	}()
	return <-done
}
