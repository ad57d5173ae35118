package process

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// ViewsDir is the folder in a lab's that holds its pins, as NODE/ROLE.
//
// A pin is a file with a UTS namespace mounted on it. A process inherits that
// namespace, and keeps it through any change of environment, title, user or
// session. While it is mounted, no other namespace can be given its number.
const ViewsDir = "views"

// OpenPin opens the namespace of a pin. If there is none it makes one, with that
// host name, and leaves the calling thread in it. Callers must exclude each other.
func OpenPin(path, hostname string) (int, error) {
	if !isPin(path) {
		if err := os.WriteFile(path, nil, 0o600); err != nil {
			return 0, err
		}
		if err := unix.Unshare(unix.CLONE_NEWUTS); err != nil {
			return 0, fmt.Errorf("make a UTS namespace: %w", err)
		}
		if err := unix.Sethostname([]byte(hostname)); err != nil {
			return 0, fmt.Errorf("set the host name: %w", err)
		}
		if err := unix.Mount("/proc/thread-self/ns/uts", path, "", unix.MS_BIND, ""); err != nil {
			return 0, fmt.Errorf("mount %s: %w", path, err)
		}
	}
	return unix.Open(path, unix.O_RDONLY|unix.O_CLOEXEC, 0)
}

func isPin(path string) bool {
	var fs unix.Statfs_t
	return unix.Statfs(path, &fs) == nil && fs.Type == unix.NSFS_MAGIC
}

// Home returns the folder in /proc of a process whose mounts are the machine's
// own, if the caller's are a copy, as inside a node. What is mounted in a copy
// reaches nobody else. Home is empty unless that process has the same file at path.
func Home(path string) string {
	pid := 1
	if IsRootless() {
		pid, _ = Holder(os.Getenv(RootlessVariable), KeeperSlot)
	}
	if sameFile("/proc/self/ns/mnt", procPath(pid, "ns/mnt")) || !sameFile(path, procPath(pid, "root")+path) {
		return ""
	}
	return procPath(pid, "")
}

func sameFile(a, b string) bool {
	// SameFile is false if either path cannot be read.
	first, _ := os.Stat(a)
	second, _ := os.Stat(b)
	return os.SameFile(first, second)
}

// namespaceID is the inode number of a namespace. It is 0 for one that cannot be read.
type namespaceID uint64

func namespaceAt(path string) namespaceID {
	var info unix.Stat_t
	if unix.Stat(path, &info) != nil {
		return 0
	}
	return namespaceID(info.Ino)
}

func utsOf(pid int) namespaceID {
	if id := namespaceAt(procPath(pid, "ns/uts")); id != 0 {
		return id
	}
	threads, _ := os.ReadDir(procPath(pid, "task")) // the first may have ended before the rest
	for _, thread := range threads {
		if id := namespaceAt(procPath(pid, "task/"+thread.Name()+"/ns/uts")); id != 0 {
			return id
		}
	}
	return 0
}

// pins holds the owner of each of a lab's pinned namespaces.
type pins map[namespaceID]Owner

// read adds the pins in a lab's folder.
func (p pins) read(labDir, mark string) {
	nodes, _ := os.ReadDir(filepath.Join(labDir, ViewsDir)) // a lab may have none
	for _, node := range nodes {
		for _, role := range []Role{Runner, Command} {
			path := filepath.Join(labDir, ViewsDir, node.Name(), string(role))
			if !isPin(path) {
				continue
			}
			if id := namespaceAt(path); id != 0 {
				p[id] = Owner{Mark: mark, Role: role, Node: node.Name()}
			}
		}
	}
}

// ownerOf reports false for a process that no lab started.
func (p pins) ownerOf(pid int) (Owner, bool) {
	owner, marked := environmentOf(pid).owner()
	// A service has the namespace of whoever ran emu, perhaps from a node's shell.
	if len(p) == 0 || marked && Plays(pid, owner.Role) {
		return owner, marked
	}
	if pinned, ok := p[utsOf(pid)]; ok {
		return pinned, true
	}
	if marked {
		return owner, true
	}
	// A process that has shed both marks is still known by its parent.
	parent, _ := strconv.Atoi(statusOf(pid).get("PPid"))
	if parent <= 1 {
		return Owner{}, false
	}
	return p.ownerOf(parent)
}

// Plays reports whether a process is the service itself, and no program that has its environment.
func Plays(pid int, role Role) bool {
	line, _ := os.ReadFile(procPath(pid, "cmdline"))
	return role.isService() && strings.HasPrefix(string(line), string(role)+"\x00")
}
