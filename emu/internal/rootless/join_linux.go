package rootless

import (
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"emu/emu/internal/process"
)

// forkArgs is all that the forked child needs, since it may not allocate.
type forkArgs struct {
	user, mount, failure uintptr
	dir, program         *byte
	args, env            **byte
	mask                 unix.Sigset_t
	errno                [1]byte
}

// join starts this program in a member's user and mount namespaces. Only a
// process with one thread may join a user namespace, and os/exec has no way to
// ask for that, so this forks by hand. The calling thread must be locked.
func join(member int, env []string) (*os.Process, error) {
	var namespaces [2]*os.File
	for i, kind := range []string{"user", "mnt"} {
		file, err := os.Open(fmt.Sprintf("/proc/%d/ns/%s", member, kind))
		if err != nil {
			return nil, fmt.Errorf("join your labs' namespaces: %w", err)
		}
		defer file.Close()
		namespaces[i] = file
	}
	dir, _ := unix.Getwd() // one that has been removed is not needed
	paths, err := syscall.SlicePtrFromStrings([]string{dir, process.Executable()})
	args, argsErr := syscall.SlicePtrFromStrings(os.Args)
	variables, envErr := syscall.SlicePtrFromStrings(env)
	failures, failure, pipeErr := os.Pipe()
	if err := errors.Join(err, argsErr, envErr, pipeErr); err != nil {
		return nil, err
	}
	defer failures.Close()
	c := &forkArgs{
		user: namespaces[0].Fd(), mount: namespaces[1].Fd(), failure: failure.Fd(),
		dir: paths[0], program: paths[1], args: &args[0], env: &variables[0],
	}

	// The runtime's signal handlers must not run in the child.
	var all unix.Sigset_t
	for i := range all.Val {
		all.Val[i] = ^all.Val[i]
	}
	_ = unix.PthreadSigmask(unix.SIG_SETMASK, &all, &c.mask)
	pid, errno := c.fork()
	_ = unix.PthreadSigmask(unix.SIG_SETMASK, &c.mask, nil)
	_ = failure.Close()
	if errno != 0 {
		return nil, fmt.Errorf("fork: %w", errno)
	}
	child, err := os.FindProcess(int(pid))
	if err != nil {
		return nil, err
	}
	// A successful exec closes the pipe. Otherwise the child writes its errno.
	report, _ := io.ReadAll(failures)
	if len(report) > 0 {
		_, _ = child.Wait()
		return nil, Forbidden(unix.Errno(report[0]))
	}
	return child, nil
}

// fork returns only in the parent. The child has no runtime, so it makes only raw calls.
//
//go:nosplit
//go:norace
//go:nocheckptr
func (c *forkArgs) fork() (pid uintptr, errno syscall.Errno) {
	pid, _, errno = syscall.RawSyscall6(unix.SYS_CLONE, uintptr(unix.SIGCHLD), 0, 0, 0, 0, 0)
	if pid != 0 || errno != 0 {
		return pid, errno
	}
	_, _, errno = syscall.RawSyscall6(unix.SYS_SETNS, c.user, unix.CLONE_NEWUSER, 0, 0, 0, 0)
	if errno == 0 {
		_, _, errno = syscall.RawSyscall6(unix.SYS_SETNS, c.mount, unix.CLONE_NEWNS, 0, 0, 0, 0)
	}
	if errno == 0 {
		_, _, _ = syscall.RawSyscall6(unix.SYS_CHDIR, uintptr(unsafe.Pointer(c.dir)), 0, 0, 0, 0, 0)
		_, _, _ = syscall.RawSyscall6(unix.SYS_PRCTL, unix.PR_SET_PDEATHSIG, uintptr(unix.SIGKILL), 0, 0, 0, 0)
		// Signals that the parent catches take their default action from here on.
		var standard [4]uint64
		for s := uintptr(1); s <= 64; s++ {
			_, _, _ = syscall.RawSyscall6(unix.SYS_RT_SIGACTION, s, uintptr(unsafe.Pointer(&standard)), 0, 8, 0, 0)
		}
		_, _, _ = syscall.RawSyscall6(unix.SYS_RT_SIGPROCMASK, unix.SIG_SETMASK, uintptr(unsafe.Pointer(&c.mask)), 0, 8, 0, 0)
		_, _, errno = syscall.RawSyscall6(unix.SYS_EXECVE, uintptr(unsafe.Pointer(c.program)), uintptr(unsafe.Pointer(c.args)), uintptr(unsafe.Pointer(c.env)), 0, 0, 0)
	}
	c.errno[0] = byte(errno)
	_, _, _ = syscall.RawSyscall6(unix.SYS_WRITE, c.failure, uintptr(unsafe.Pointer(&c.errno)), 1, 0, 0, 0)
	for {
		_, _, _ = syscall.RawSyscall6(unix.SYS_EXIT_GROUP, 1, 0, 0, 0, 0, 0)
	}
}
