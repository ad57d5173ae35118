package namespace

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

const mark = "ours"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// newName returns a free name, which is removed when the test ends.
func newName(t *testing.T) string {
	t.Helper()
	if os.Getenv("EMU_KERNEL_TESTS") != "1" {
		t.Skip("needs the kernel: run make test")
	}
	must(t, Prepare())
	t.Cleanup(func() { must(t, Remove(t.Name(), mark)) })
	return t.Name()
}

func noSetup() error { return nil }

func identity(t *testing.T, path string) uint64 {
	t.Helper()
	var stat unix.Stat_t
	must(t, unix.Stat(path, &stat))
	return stat.Ino
}

func wantNoName(t *testing.T, name string) {
	t.Helper()
	if _, err := os.Lstat(Path(name)); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the name %s is there (%v)", name, err)
	}
}

func TestEveryWayInLeadsToTheSameNamespace(t *testing.T) {
	name := newName(t)
	must(t, Create(name, mark, "", func() error {
		wantNoName(t, name)
		return netlink.LinkAdd(&netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: "inside"}, PeerName: "inside-too"})
	}))
	if _, err := net.InterfaceByName("inside"); err == nil || !strings.Contains(err.Error(), "no such network interface") {
		t.Errorf("outside the namespace, looking for its interface gave %v", err)
	}
	n, err := Open(name, mark)
	must(t, err)
	defer n.Close()

	links, err := n.Netlink.LinkList()
	must(t, err)
	if len(links) < 3 || links[0].Attrs().Flags&net.FlagUp == 0 {
		t.Errorf("want a raised lo and a pair, got %v", links)
	}
	must(t, n.Do(func() error {
		_, err := net.InterfaceByName("inside")
		return err
	}))
	request := n.Request(unix.RTM_GETLINK, unix.NLM_F_ACK)
	request.AddData(nl.NewIfInfomsg(unix.AF_UNSPEC))
	request.AddData(nl.NewRtAttr(unix.IFLA_IFNAME, nl.ZeroTerminated("inside")))
	_, err = request.Execute(unix.NETLINK_ROUTE, 0)
	must(t, err)
	if identity(t, fmt.Sprint("/proc/self/fd/", n.Fd())) != identity(t, Path(name)) {
		t.Error("Fd is another namespace")
	}
}

func TestNothingIsLeftInTheCaller(t *testing.T) {
	name := newName(t)
	home := identity(t, "/proc/thread-self/ns/net")
	cycle := func() (descriptors int) {
		must(t, Create(name, mark, "", noSetup))
		n, err := Open(name, mark)
		must(t, err)
		must(t, n.Do(noSetup))
		n.Close()
		if _, err := Open(name, "another mark"); !errors.Is(err, ErrForeign) {
			t.Fatalf("Open gave %v", err)
		}
		must(t, Remove(name, mark))
		open, err := os.ReadDir("/proc/self/fd")
		must(t, err)
		return len(open)
	}
	if first, second := cycle(), cycle(); second > first {
		t.Errorf("open descriptors grew from %d to %d", first, second)
	}
	threads, err := filepath.Glob("/proc/self/task/*/ns/net")
	must(t, err)
	for _, thread := range threads {
		var stat unix.Stat_t
		if err := unix.Stat(thread, &stat); err == nil && stat.Ino != home {
			t.Errorf("%s was left in the namespace", thread)
		}
	}
	wantNoName(t, name)
}

func TestFailedSetupLeavesNoName(t *testing.T) {
	name := newName(t)
	if err := Create(name, mark, "", func() error { return unix.ENOSPC }); !errors.Is(err, unix.ENOSPC) {
		t.Errorf("Create gave %v", err)
	}
	wantNoName(t, name)
	if _, err := Open(name, mark); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("Open gave %v", err)
	}
}

func TestAnotherLabsNamespaceIsLeftAlone(t *testing.T) {
	name := newName(t)
	must(t, Create(name, mark, "", noSetup))
	before := identity(t, Path(name))
	if _, err := Open(name, "theirs"); !errors.Is(err, ErrForeign) {
		t.Errorf("Open gave %v", err)
	}
	if err := Create(name, "theirs", "", noSetup); !errors.Is(err, fs.ErrExist) {
		t.Errorf("Create gave %v", err)
	}
	must(t, Remove(name, "theirs"))
	if identity(t, Path(name)) != before {
		t.Error("the namespace was replaced")
	}
}

func TestRemoveTakesAStaleNameButNoUsersFile(t *testing.T) {
	name := newName(t)
	must(t, Create(name, mark, "", noSetup))
	must(t, unix.Unmount(Path(name), unix.MNT_DETACH))
	if _, err := Open(name, mark); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("Open gave %v", err)
	}
	must(t, Remove(name, mark))
	wantNoName(t, name)

	must(t, os.WriteFile(Path(name), []byte("notes"), 0o644))
	must(t, Remove(name, mark))
	must(t, os.Remove(Path(name)))
}

func TestCreateAdoptsAProcesssNamespace(t *testing.T) {
	name := newName(t)
	owner := exec.Command("sleep", "600")
	owner.SysProcAttr = &syscall.SysProcAttr{Cloneflags: unix.CLONE_NEWNET}
	must(t, owner.Start())
	defer func() {
		_ = owner.Process.Kill()
		_ = owner.Wait()
	}()
	path := fmt.Sprintf("/proc/%d/ns/net", owner.Process.Pid)
	must(t, Create(name, mark, path, noSetup))
	if identity(t, Path(name)) != identity(t, path) {
		t.Error("the name is another namespace's")
	}
}

func TestCreateRefusesToAdoptTheCallersNamespace(t *testing.T) {
	name := newName(t)
	if err := Create(name, mark, "/proc/thread-self/ns/net", noSetup); !errors.Is(err, ErrForeign) {
		t.Errorf("Create gave %v", err)
	}
	lo, err := netlink.LinkByIndex(Loopback)
	must(t, err)
	if lo.Attrs().Alias != "" {
		t.Error("the caller's own namespace was marked")
	}
}
