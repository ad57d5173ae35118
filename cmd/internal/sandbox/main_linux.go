package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// initName is the argv[0] of the copy of this program that is process 1 inside.
const initName = "sandbox-init"

func main() {
	if len(os.Args) < 2 || strings.HasPrefix(os.Args[1], "-") {
		fmt.Fprintln(os.Stderr, "usage: sandbox CMD [ARG...]")
		os.Exit(2)
	}
	status, err := run(os.Args[1:])
	if err != nil {
		fmt.Fprintln(os.Stderr, "sandbox:", err)
		status = 125
	}
	os.Exit(status)
}

// run returns the command's exit status.
func run(argv []string) (int, error) {
	if os.Args[0] == initName && os.Getpid() == 1 {
		return runAsInit(argv)
	}
	if useUserNamespace() {
		return enterNamespaces(argv, true)
	}
	if os.Geteuid() == 0 {
		return enterNamespaces(argv, false)
	}
	return 0, becomeRoot(argv)
}

// becomeRoot replaces this process with itself under sudo. It returns only on failure.
func becomeRoot(argv []string) error {
	sudo, err := exec.LookPath("sudo")
	if err != nil {
		return fmt.Errorf("run as root or install sudo: %w", err)
	}
	self, err := os.Executable()
	if err != nil {
		return err
	}
	// env(1) carries the variables because sudo's secure_path overrides --preserve-env.
	args := []string{"sudo", "env"}
	for _, v := range os.Environ() {
		if strings.HasPrefix(v, "PATH=") || strings.HasPrefix(v, "EMU_") {
			args = append(args, v)
		}
	}
	args = append(args, self)
	args = append(args, argv...)
	return unix.Exec(sudo, args, os.Environ())
}

func enterNamespaces(argv []string, rootless bool) (int, error) {
	// Pdeathsig fires when the thread that started the child ends.
	runtime.LockOSThread()
	status, err := supervise("/proc/self/exe", append([]string{initName}, argv...), namespaces(rootless))
	if errors.Is(err, unix.EPERM) {
		err = fmt.Errorf("cannot make namespaces (a container needs --privileged): %w", err)
	}
	return status, err
}

func runAsInit(argv []string) (int, error) {
	if err := isolateFiles(); err != nil {
		return 0, err
	}
	if err := loopbackUp(); err != nil {
		return 0, fmt.Errorf("bringing lo up: %w", err)
	}
	// Debian leaves ip, tc and the routing daemons off an ordinary user's PATH.
	search := strings.TrimPrefix(os.Getenv("PATH")+":/usr/local/sbin:/usr/sbin:/sbin", ":")
	if err := os.Setenv("PATH", search); err != nil {
		return 0, err
	}
	if err := os.Setenv("EMU_KERNEL_TESTS", "1"); err != nil {
		return 0, err
	}
	path, err := exec.LookPath(argv[0])
	if err != nil {
		return 0, err
	}
	return supervise(path, argv, nil)
}

// supervise starts a program, forwards signals to it, and returns its exit
// status as a shell would give it. Until then it reaps every child, since a
// lab's daemons outlive their parent and a zombie looks like a live process.
func supervise(path string, argv []string, sys *syscall.SysProcAttr) (int, error) {
	signals := make(chan os.Signal, 8)
	signal.Notify(signals, unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGTERM, unix.SIGUSR1, unix.SIGUSR2)
	child, err := os.StartProcess(path, argv, &os.ProcAttr{
		Files: []*os.File{os.Stdin, os.Stdout, os.Stderr},
		Sys:   sys,
	})
	if err != nil {
		return 0, err
	}
	go func() {
		for s := range signals {
			_ = child.Signal(s) // Fails only once the child is gone.
		}
	}()
	for {
		var status unix.WaitStatus
		pid, err := unix.Wait4(-1, &status, 0, nil)
		switch {
		case errors.Is(err, unix.EINTR):
		case err != nil:
			return 0, fmt.Errorf("waiting for %s: %w", argv[0], err)
		case pid != child.Pid: // an orphan, now reaped
		case status.Signaled():
			return 128 + int(status.Signal()), nil
		default:
			return status.ExitStatus(), nil
		}
	}
}

func loopbackUp() error {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	req, err := unix.NewIfreq("lo")
	if err != nil {
		return err
	}
	req.SetUint16(unix.IFF_UP)
	return unix.IoctlIfreq(fd, unix.SIOCSIFFLAGS, req)
}
