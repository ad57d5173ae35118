package process

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// Slot numbers a lab's services. Each locks that byte of one file while it lives.
type Slot int64

const (
	slotsFile  = "processes"
	stderrFile = "stderr"
)

func lockAt(slot Slot) *unix.Flock_t {
	return &unix.Flock_t{Type: unix.F_WRLCK, Start: int64(slot), Len: 1}
}

// claim takes a slot for the rest of this process's life. It reports false if
// another process has it.
func claim(labDir string, slot Slot) (bool, error) {
	fd, err := unix.Open(filepath.Join(labDir, slotsFile), unix.O_RDWR|unix.O_CREAT|unix.O_CLOEXEC, 0o600)
	if err != nil {
		return false, err
	}
	err = unix.FcntlFlock(uintptr(fd), unix.F_SETLK, lockAt(slot))
	if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EACCES) {
		return false, nil
	}
	return err == nil, err
}

// Holder returns the id of the process in a slot, or 0.
func Holder(labDir string, slot Slot) (int, error) {
	file, err := os.Open(filepath.Join(labDir, slotsFile))
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	defer file.Close()
	lock := lockAt(slot)
	if err := unix.FcntlFlock(file.Fd(), unix.F_GETLK, lock); err != nil || lock.Type == unix.F_UNLCK {
		return 0, err
	}
	return int(lock.Pid), nil
}

// Executable is this program, which plays every role.
func Executable() string {
	// The real path gives the process its usual name; the link survives an upgrade.
	const link = "/proc/self/exe"
	path, _ := os.Executable()
	named, err := os.Stat(path)
	running, linkErr := os.Stat(link)
	if err != nil || linkErr != nil || !os.SameFile(named, running) {
		return link
	}
	return path
}

// Service describes a background process that outlives its starter.
type Service struct {
	Owner
	LabDir string
	Slot   Slot
	// Args follow LabDir on its command line, and it gets Input from [Input].
	Args  []string
	Input []byte
	Env   []string
	// Gate, if set, is what [AwaitGate] waits for.
	Gate *Gate
	// Crowd marks one of many processes that wake each other for small jobs.
	Crowd bool
	// Program plays the role, if not this one.
	Program string
}

// Start starts the service in the calling thread's network namespace, and
// returns when it is ready.
func (s Service) Start() error {
	stderr, err := os.OpenFile(filepath.Join(s.LabDir, stderrFile), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer stderr.Close()
	// One socket carries its input and its ready signal. The Go runtime opens
	// /dev/null in place of the closed standard input.
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	ours := os.NewFile(uintptr(pair[0]), "service")
	defer ours.Close()
	const closed = ^uintptr(0)
	files := []uintptr{closed, stderr.Fd(), stderr.Fd(), uintptr(pair[1])}
	if s.Gate != nil {
		files = append(files, uintptr(s.Gate.pipe[0]))
	}
	if s.Crowd {
		defer joinCrowd()()
	}
	args := append([]string{string(s.Role), strconv.Itoa(int(s.Slot)), s.LabDir}, s.Args...)
	// Either keeps a terminal's signals away. But Linux shares the processors out
	// by session, and a thousand sessions would starve the rest of the machine.
	detach := &syscall.SysProcAttr{Setsid: !s.Crowd, Setpgid: s.Crowd}
	_, err = syscall.ForkExec(cmp.Or(s.Program, Executable()), args, &syscall.ProcAttr{Dir: "/", Env: s.Environ(s.Env), Files: files, Sys: detach})
	_ = unix.Close(pair[1])
	if err != nil {
		return fmt.Errorf("start %s: %w", s.Role, err)
	}
	// A service that ends early shows below, or in its empty slot.
	_, _ = ours.Write(s.Input)
	_ = unix.Shutdown(pair[0], unix.SHUT_WR)
	if failure, _ := io.ReadAll(ours); len(failure) > 0 {
		return fmt.Errorf("start %s: %s", s.Role, failure)
	}
	return nil
}

// joinCrowd sets what the calling thread's children inherit, and returns a
// function that undoes it. They do not preempt whoever wakes them, so each finds
// more work waiting when its turn comes. The slack stills the Go runtime's monitor
// thread, which otherwise wakes every 20 µs; it does not apply to a timerfd.
func joinCrowd() (leave func()) {
	runtime.LockOSThread()
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, uintptr(20*time.Millisecond), 0, 0, 0)
	old, err := unix.SchedGetAttr(0, 0)
	if err == nil {
		_ = unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_BATCH, Nice: old.Nice}, 0)
	}
	return func() {
		if err == nil {
			old.Runtime = 0 // the default slice
			_ = unix.SchedSetAttr(0, old, 0)
		}
		_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 0, 0, 0, 0)
		runtime.UnlockOSThread()
	}
}
