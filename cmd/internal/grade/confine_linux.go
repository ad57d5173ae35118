package grade

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// A submission runs two processes below its node's shell, and both are this program:
//
//	emu confineRole DIR CMD    stays among the machine's processes, where the lab finds it
//	  emu initRole DIR CMD     is process 1 of new PID and mount namespaces
//	    /bin/sh -c CMD
const (
	confineRole = "--grade-confine"
	initRole    = "--grade-init"
)

// statusUnconfined is the exit status when a submission could not be started.
const statusUnconfined = 125

// maxFileSize keeps a log of the submission's own from filling the disk.
const maxFileSize = 64 << 20

// stateFolders tell of the whole of every lab, and lead into their nodes.
var stateFolders = []string{"/run/emu", "/run/netns"}

// withheld are the powers with which root could undo the confinement or harm the machine.
var withheld = []uintptr{unix.CAP_SYS_ADMIN, unix.CAP_SYS_PTRACE, unix.CAP_SYS_RESOURCE, unix.CAP_SYS_NICE, unix.CAP_SYS_BOOT, unix.CAP_SYS_MODULE, unix.CAP_SYS_TIME}

// init runs on the process's first thread, whose capabilities its children inherit.
func init() {
	roles := map[string]func(dir, command string) (int, error){confineRole: confine, initRole: runAsInit}
	if len(os.Args) != 4 || roles[os.Args[1]] == nil {
		return
	}
	role, dir, command := os.Args[1], os.Args[2], os.Args[3]
	status, err := roles[role](dir, command)
	if err != nil {
		fmt.Fprintln(os.Stderr, "emu: start the submission:", err)
		status = statusUnconfined
	}
	os.Exit(status)
}

// confined returns the shell words that run a command in a folder, apart from all
// other processes and from emu's state. They work for as long as this process lives.
func confined(dir, command string) string {
	return fmt.Sprintf("/proc/%d/exe %s %s %s", os.Getpid(), confineRole, quote(dir), quote(command))
}

func quote(word string) string { return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'" }

func confine(dir, command string) (int, error) {
	apart := &syscall.SysProcAttr{Cloneflags: unix.CLONE_NEWPID | unix.CLONE_NEWNS, Setpgid: true}
	return runToEnd([]string{"/proc/self/exe", initRole, dir, command}, apart)
}

// runAsInit runs the command. When this process ends, the kernel ends all that the command has started.
func runAsInit(dir, command string) (int, error) {
	if os.Getpid() != 1 { // its mounts would be the machine's
		return 0, errors.New(initRole + " is only for emu grade's own use")
	}
	if err := os.Chdir(dir); err != nil {
		return 0, err
	}
	if err := hideState(filepath.Dir(os.Getenv("EMU_NEIGHBOURS"))); err != nil {
		return 0, fmt.Errorf("hide emu's state: %w", err)
	}
	if err := restrict(); err != nil {
		return 0, fmt.Errorf("set its limits: %w", err)
	}
	return runToEnd([]string{"/bin/sh", "-c", command}, nil)
}

// hideState leaves only the node's own folder in view, and that read-only. Binding just
// the file $EMU_NEIGHBOURS would not do, since a new cost replaces that file.
func hideState(own string) error {
	if err := unix.Mount("", "/", "", unix.MS_SLAVE|unix.MS_REC, ""); err != nil {
		return err
	}
	tree, err := unix.OpenTree(unix.AT_FDCWD, own, unix.OPEN_TREE_CLONE|unix.OPEN_TREE_CLOEXEC)
	if err != nil {
		return err
	}
	defer unix.Close(tree)
	const inert = unix.MS_NOSUID | unix.MS_NODEV | unix.MS_NOEXEC
	for _, folder := range stateFolders {
		if err := unix.Mount("tmpfs", folder, "tmpfs", inert, "size=64k,mode=755"); err != nil {
			return &fs.PathError{Op: "cover", Path: folder, Err: err}
		}
	}
	if err := os.MkdirAll(own, 0o755); err != nil {
		return err
	}
	return errors.Join(
		unix.MoveMount(tree, "", unix.AT_FDCWD, own, unix.MOVE_MOUNT_F_EMPTY_PATH),
		unix.Mount("", own, "", unix.MS_REMOUNT|unix.MS_BIND|unix.MS_RDONLY|inert, ""),
		unix.Mount("proc", "/proc", "proc", inert, ""), // another process's root would lead to the state
	)
}

func restrict() error {
	var size unix.Rlimit
	err := unix.Getrlimit(unix.RLIMIT_FSIZE, &size)
	size.Max = min(size.Max, maxFileSize)
	size.Cur = min(size.Cur, maxFileSize)
	err = errors.Join(
		err,
		unix.Setrlimit(unix.RLIMIT_FSIZE, &size),
		unix.Setrlimit(unix.RLIMIT_CORE, &unix.Rlimit{}),
		os.WriteFile("/proc/self/oom_score_adj", []byte("1000"), 0), // the first to go if memory runs out
	)
	for _, capability := range withheld {
		err = errors.Join(err, unix.Prctl(unix.PR_CAPBSET_DROP, capability, 0, 0, 0))
	}
	return err
}

// runToEnd returns a program's exit status, as a shell would give it. After a success it also
// waits for the orphans that fall to this process, so a daemon may fork into the background.
func runToEnd(words []string, sys *syscall.SysProcAttr) (int, error) {
	child, err := syscall.ForkExec(words[0], words, &syscall.ProcAttr{Env: os.Environ(), Files: []uintptr{0, 1, 2}, Sys: sys})
	if err != nil {
		return 0, err
	}
	for {
		var end unix.WaitStatus
		pid, err := unix.Wait4(-1, &end, 0, nil)
		switch {
		case errors.Is(err, unix.ECHILD):
			return 0, nil
		case pid == child && end.Signaled():
			return 128 + int(end.Signal()), nil
		case pid == child && end.ExitStatus() != 0:
			return end.ExitStatus(), nil
		}
	}
}
