package relay

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"strconv"

	"golang.org/x/sys/unix"
)

// Main runs the relay until SIGTERM or SIGINT and returns the exit status. It
// calls ready once it listens in the lab's state directory. The caller must see to it that a
// directory has only one relay.
func Main(stateDir string, ready func()) int {
	if err := run(stateDir, ready); err != nil {
		slog.Error("the relay failed", "error", err)
		return 1
	}
	return 0
}

func run(stateDir string, ready func()) error {
	ctx, stop := signal.NotifyContext(context.Background(), unix.SIGTERM, unix.SIGINT)
	defer stop()
	raisePriority()

	dir, err := os.Open(stateDir)
	if err != nil {
		return err
	}
	defer dir.Close()
	f, err := newForwarder()
	if err != nil {
		return err
	}
	l := &lab{forwarder: f, nodes: map[string]*node{}}
	defer l.close()
	listener, err := listen(dir)
	if err != nil {
		return fmt.Errorf("listen in %s: %w", stateDir, err)
	}
	defer listener.Close()
	go growDescriptorTable(f.epoll)
	go serve(listener, l)
	ready()

	failed := make(chan error, 1)
	go func() { failed <- f.run() }()
	select {
	case <-ctx.Done():
		return nil
	case err := <-failed:
		return err
	}
}

// raisePriority asks that the relay run ahead of the traffic it carries, as far
// as that is allowed. Threads inherit it, and any of them may hold up the loop.
func raisePriority() {
	const (
		nice = -15
		// Since Linux 6.12 a short slice lets a waking thread run at once.
		sliceNanoseconds = 100_000
	)
	threads, _ := os.ReadDir("/proc/self/task")
	for _, thread := range threads {
		id, err := strconv.Atoi(thread.Name())
		if err != nil {
			continue
		}
		_ = unix.Setpriority(unix.PRIO_PROCESS, id, nice)
		if attr, err := unix.SchedGetAttr(id, 0); err == nil {
			attr.Runtime = sliceNanoseconds
			_ = unix.SchedSetAttr(id, attr, 0)
		}
	}
}

// growDescriptorTable makes room for a large lab in one step, because each
// doubling of the table waits for an RCU grace period.
func growDescriptorTable(open int) {
	if fd, err := unix.FcntlInt(uintptr(open), unix.F_DUPFD_CLOEXEC, int(min(descriptorLimit(), 4096))-1); err == nil {
		_ = unix.Close(fd)
	}
}

// descriptorLimit is the soft limit, which the Go runtime raises to the hard one.
func descriptorLimit() uint64 {
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) != nil {
		return unix.RLIM_INFINITY
	}
	return limit.Cur
}
