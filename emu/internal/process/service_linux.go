package process

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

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
	// File, if set in place of a gate, is its descriptor [FileFD].
	File *os.File
	// Batch asks for batch scheduling, which suits many processes that wake each other for small jobs.
	Batch bool
	// Program is the path of the executable that plays the role. It is this one if empty.
	Program string
	// Namespaces holds the clone flags of the namespaces that it gets for itself.
	Namespaces uintptr
}

// Start starts the service in the calling thread's network namespace, and
// returns when it is ready. It first waits for a dying holder of the slot to go,
// and fails with [ErrSlotHeld] if there is a living one. A service that fails is gone when Start returns.
func (s Service) Start() error {
	spawned, err := s.Spawn()
	if err != nil {
		return err
	}
	return spawned.Finish(s.Input)
}

// Spawned is a service that has begun to run, and waits for its input. It must be finished or abandoned.
type Spawned struct {
	service Service
	socket  *os.File
	child   pidfd
}

// Spawn is the first half of Start, and most of its work.
func (s Service) Spawn() (*Spawned, error) {
	if err := AwaitDyingHolder(s.LabDir, s.Slot); err != nil {
		return nil, s.failed(err)
	}
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, s.failed(err)
	}
	child, err := s.spawn(pair[1])
	_ = unix.Close(pair[1])
	if err != nil {
		_ = unix.Close(pair[0])
		return nil, s.failed(err)
	}
	return &Spawned{service: s, socket: os.NewFile(uintptr(pair[0]), "service"), child: child}, nil
}

func (s Service) failed(err error) error { return fmt.Errorf("start %s: %w", s.Role, err) }

// Finish is the second half of Start.
func (s *Spawned) Finish(input []byte) error {
	defer s.socket.Close()
	// These fail only if the service has closed its end, and then its reply tells why.
	_, _ = s.socket.Write(input)
	_ = unix.Shutdown(int(s.socket.Fd()), unix.SHUT_WR)
	reply, _ := io.ReadAll(s.socket)
	var err error
	switch string(reply) {
	case readyReply:
		go s.child.reap()
		return nil
	case "":
		err = fmt.Errorf("it ended before it was ready%s", s.service.stderrTail())
	case ErrSlotHeld.Error():
		err = ErrSlotHeld
	default:
		err = errors.New(string(reply))
	}
	return s.service.failed(errors.Join(err, finish(s.child)))
}

// Abandon returns once the service has gone.
func (s *Spawned) Abandon() error {
	defer s.socket.Close()
	s.child.signal(unix.SIGKILL)
	return finish(s.child)
}

// spawn makes the process, with socket as its starterFD.
func (s Service) spawn(socket int) (pidfd, error) {
	stderr, err := os.OpenFile(filepath.Join(s.LabDir, stderrFile), os.O_WRONLY|os.O_CREATE|os.O_APPEND|unix.O_NOFOLLOW, 0o600)
	if err != nil {
		return 0, err
	}
	defer stderr.Close()
	// The Go runtime opens /dev/null in place of the closed standard input.
	const closed = ^uintptr(0)
	files := []uintptr{closed, stderr.Fd(), stderr.Fd(), uintptr(socket)}
	if s.Gate != nil {
		files = append(files, uintptr(s.Gate.readEnd))
	} else if s.File != nil {
		files = append(files, s.File.Fd())
	}
	if s.Batch {
		restore := scheduleChildrenAsBatch()
		defer restore()
	}
	// A session or a group keeps a terminal's signals away. But Linux shares the processors
	// out by session, and a thousand sessions would starve the rest of the machine.
	var child int
	sys := &syscall.SysProcAttr{Setsid: !s.Batch, Setpgid: s.Batch, PidFD: &child, Cloneflags: s.Namespaces}
	args := append([]string{string(s.Role), strconv.Itoa(int(s.Slot)), s.LabDir}, s.Args...)
	program := cmp.Or(s.Program, Executable())
	_, err = syscall.ForkExec(program, args, &syscall.ProcAttr{Dir: "/", Env: s.Environ(s.Env), Files: files, Sys: sys})
	return pidfd(child), err
}

// stderrTail quotes the end of what the lab's services have printed, since the
// file is removed with a lab that fails to start.
func (s Service) stderrTail() string {
	const shown = 2000
	text, _ := os.ReadFile(filepath.Join(s.LabDir, stderrFile))
	if len(text) == 0 {
		return ""
	}
	return "; the lab's processes last wrote:\n" + string(text[max(len(text)-shown, 0):])
}

// scheduleChildrenAsBatch sets what the calling thread's children inherit, until
// restore is called. They do not preempt whoever wakes them, so each finds more
// work waiting when its turn comes. The timer slack stills the Go runtime's monitor
// thread, which otherwise wakes every 20 µs; it does not apply to a timerfd.
func scheduleChildrenAsBatch() (restore func()) {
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
