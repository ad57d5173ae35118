package main

import (
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"
)

// useUserNamespace follows $EMU_SANDBOX: "root" for tests that need other users or
// containers, "user" to insist on a user namespace, or empty for whichever works.
func useUserNamespace() bool {
	switch os.Getenv("EMU_SANDBOX") {
	case "user":
		return true
	case "":
		return os.Geteuid() != 0 && rootlessWorks()
	}
	return false
}

func namespaces(rootless bool) *syscall.SysProcAttr {
	sys := &syscall.SysProcAttr{
		Cloneflags: unix.CLONE_NEWNET | unix.CLONE_NEWNS | unix.CLONE_NEWPID | unix.CLONE_NEWUTS | unix.CLONE_NEWIPC,
		Pdeathsig:  unix.SIGKILL,
	}
	if rootless {
		sys.Cloneflags |= unix.CLONE_NEWUSER
		sys.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		sys.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	return sys
}

// rootlessWorks tries an empty sandbox.
func rootlessWorks() bool {
	trial := exec.Cmd{Path: "/proc/self/exe", Args: []string{initName, "true"}, SysProcAttr: namespaces(true)}
	return trial.Run() == nil
}
