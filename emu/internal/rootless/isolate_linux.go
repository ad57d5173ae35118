package rootless

import (
	"errors"
	"fmt"
	"os"
	"syscall"

	"golang.org/x/sys/unix"

	"emu/emu/internal/process"
)

// Isolated returns the attributes for a child that is root and process 1 of new
// namespaces of every kind that a lab needs. All that it starts ends with it, and it
// ends with the calling thread. It must call [SettleIsolated].
func Isolated() *syscall.SysProcAttr {
	return asUser(0, 0, unix.CLONE_NEWNS|unix.CLONE_NEWPID|unix.CLONE_NEWNET)
}

// asUser maps the caller's ids to others, in a child with a new user namespace.
func asUser(user, group int, more uintptr) *syscall.SysProcAttr {
	return &syscall.SysProcAttr{
		Cloneflags:  unix.CLONE_NEWUSER | more,
		UidMappings: []syscall.SysProcIDMap{{ContainerID: user, HostID: os.Geteuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{ContainerID: group, HostID: os.Getegid(), Size: 1}},
		Pdeathsig:   unix.SIGKILL,
	}
}

// SettleIsolated gives those namespaces their /run and /proc, and makes home, a folder
// in /run that stands for that of a user's labs.
func SettleIsolated(home string) error {
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_SLAVE, ""); err != nil {
		return Forbidden(fmt.Errorf("change mounts: %w", err))
	}
	if err := unix.Mount("proc", "/proc", "proc", unix.MS_NOSUID|unix.MS_NODEV|unix.MS_NOEXEC, ""); err != nil {
		return Forbidden(fmt.Errorf("mount /proc: %w", err))
	}
	if err := makeOwnRun(home); err != nil {
		return err
	}
	return errors.Join(os.Mkdir(home, 0o700), os.Setenv(process.RootlessVariable, home))
}

// AsTheUser returns the attributes for a child that has the ids of whoever runs emu,
// where emu has root's. A client whose server checks them needs that. It ends with the calling thread.
func AsTheUser() *syscall.SysProcAttr {
	if !process.IsRootless() {
		return &syscall.SysProcAttr{Pdeathsig: unix.SIGKILL}
	}
	return asUser(outerID("uid_map"), outerID("gid_map"), 0)
}

// outerID returns the id outside the user namespace, from the one line of uid_map or gid_map.
func outerID(file string) (id int) {
	text, _ := os.ReadFile("/proc/self/" + file) // a rootless process can read its own maps
	var inner int
	_, _ = fmt.Sscan(string(text), &inner, &id)
	return id
}
