package rootless

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"

	"emu/emu/internal/dirlock"
	"emu/emu/internal/process"
)

// ErrNone means that the user has no namespace, and so no lab.
var ErrNone = errors.New("no rootless lab is running")

// entryVariable tells the program, run again, which descriptor holds the start
// lock. It is negative in a namespace that has yet to get its own /run.
const entryVariable = "EMU_ROOTLESS_ENTRY"

// Forbidden explains an error that shows that this user may not have namespaces.
func Forbidden(err error) error {
	remedy := "ask for user namespaces to be allowed (the sysctls user.max_user_namespaces and kernel.unprivileged_userns_clone, or a container's seccomp profile)"
	if restricted, _ := os.ReadFile("/proc/sys/kernel/apparmor_restrict_unprivileged_userns"); string(restricted) == "1\n" {
		remedy = "lift AppArmor's restriction with `sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0`"
	}
	return fmt.Errorf("this machine forbids user namespaces, which a lab needs without root (%w); run the command with sudo, or %s", err, remedy)
}

// Run runs this program again inside the user's namespace, which it makes if
// asked to, and returns its exit status.
func Run(create bool) (int, error) {
	path := cmp.Or(os.Getenv(process.RootlessVariable), "/tmp/emu-"+strconv.Itoa(os.Geteuid()))
	h, err := openHome(path, create)
	if errors.Is(err, fs.ErrNotExist) && !create {
		return 0, ErrNone
	} else if err != nil {
		return 0, err
	}
	defer h.leave()
	signals := make(chan os.Signal, 8)
	signal.Notify(signals, unix.SIGINT, unix.SIGQUIT, unix.SIGTERM, unix.SIGHUP, unix.SIGUSR1, unix.SIGUSR2)
	defer signal.Stop(signals)
	runtime.LockOSThread() // the child dies with this thread
	defer runtime.UnlockOSThread()
	child, err := h.start(create)
	if err != nil {
		return 0, err
	}
	go forwardSignals(signals, child)
	end, err := child.Wait()
	if err != nil {
		return 0, err
	}
	if status := end.Sys().(syscall.WaitStatus); status.Signaled() {
		return 128 + int(status.Signal()), nil
	}
	return end.ExitCode(), nil
}

func forwardSignals(signals <-chan os.Signal, child *os.Process) {
	for s := range signals {
		// A terminal sends these to the child as well.
		fromTerminal := (s == unix.SIGINT || s == unix.SIGQUIT) && inForeground()
		if !fromTerminal {
			_ = child.Signal(s)
		}
	}
}

func inForeground() bool {
	terminal, err := os.Open("/dev/tty")
	if err != nil {
		return false
	}
	defer terminal.Close()
	group, err := unix.IoctlGetInt(int(terminal.Fd()), unix.TIOCGPGRP)
	return err == nil && group == unix.Getpgrp()
}

// start hands the child the start lock, which it holds until the keeper runs.
func (h *home) start(create bool) (*os.Process, error) {
	lock, err := unix.Open(filepath.Join(h.path, startFile), unix.O_RDONLY|unix.O_CREAT|unix.O_NOFOLLOW, 0o600)
	if err != nil {
		return nil, err
	}
	defer unix.Close(lock)
	if err := dirlock.Flock(lock, unix.LOCK_EX); err != nil {
		return nil, err
	}
	member, err := h.member()
	if err != nil {
		return nil, err
	}
	env := append(os.Environ(), process.RootlessVariable+"="+h.path)
	if member != 0 {
		return join(member, append(env, fmt.Sprint(entryVariable, "=", lock)))
	}
	if !create {
		return nil, ErrNone
	}
	child, err := os.StartProcess(process.Executable(), os.Args, &os.ProcAttr{
		Env:   append(env, fmt.Sprint(entryVariable, "=", -lock)),
		Files: []*os.File{os.Stdin, os.Stdout, os.Stderr},
		Sys:   asUser(0, 0, unix.CLONE_NEWNS),
	})
	if err != nil {
		return nil, Forbidden(errors.Unwrap(err))
	}
	return child, nil
}

// Settle is called by the program that Run started, and does nothing in any other.
func Settle() error {
	lock, err := strconv.Atoi(os.Getenv(entryVariable))
	if err != nil {
		return nil
	}
	_ = os.Unsetenv(entryVariable)
	fresh := lock < 0
	if fresh {
		lock = -lock
	}
	unix.CloseOnExec(lock)
	defer unix.Close(lock)
	dir := os.Getenv(process.RootlessVariable)
	if fresh {
		if err := makeOwnRun(dir); err != nil {
			return err
		}
	}
	if pid, err := process.Holder(dir, process.KeeperSlot); err != nil || pid != 0 {
		return err
	}
	keeper := process.Service{Owner: process.Owner{Mark: "rootless", Role: process.Keeper}, LabDir: dir, Slot: process.KeeperSlot}
	return keeper.Start()
}
