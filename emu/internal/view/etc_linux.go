package view

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"emu/emu/internal/dirlock"
)

// mountEtc mounts the node's /etc in its folder, in the cheapest way that works.
func (v View) mountEtc(rootless bool) error {
	if _, err := os.Lstat(v.path(merged, "netns")); err == nil {
		return nil
	}
	if err := makeDirs(v.path(work), v.path(merged), v.path(changes, "netns")); err != nil {
		return err
	}
	// Without root, an overlay cannot copy up the files that root owns.
	if !rootless {
		if err := v.copyOutsiders(); err != nil {
			return err
		}
		if err := v.overlay("/etc", rootless); err == nil {
			return nil
		}
	}
	// A copy also serves where /etc is too deep a stack of overlays for one more.
	base, err := v.sharedCopy()
	if err != nil {
		return err
	}
	if err := v.overlay(base, rootless); err == nil {
		return nil
	}
	if err := v.copyTree(base, v.path(changes)); err != nil {
		return err
	}
	return unix.Mount(v.path(changes), v.path(merged), "", unix.MS_BIND, "")
}

// overlay mounts the node's changes over a folder, as its /etc.
func (v View) overlay(lower string, rootless bool) error {
	options := overlayOptions(lower, v.path(changes), v.path(work))
	if rootless {
		options += ",userxattr"
	}
	return unix.Mount("emu", v.path(merged), "overlay", 0, options)
}

func overlayOptions(lower, upper, scratch string) string {
	escape := strings.NewReplacer(`\`, `\\`, ",", `\,`, ":", `\:`).Replace
	return fmt.Sprintf("lowerdir=%s,upperdir=%s,workdir=%s", escape(lower), escape(upper), escape(scratch))
}

// machineMounts returns the paths at which the thread has something mounted. It
// leaves out those that wait for an automounter, since a look at one would wake it.
func machineMounts() (paths []string, err error) {
	mounts, err := os.ReadFile("/proc/thread-self/mounts")
	unescape := strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`).Replace
	for line := range strings.Lines(string(mounts)) {
		if fields := strings.Split(line, " "); len(fields) > 2 && fields[2] != "autofs" {
			paths = append(paths, unescape(fields[1]))
		}
	}
	return paths, err
}

// sharedCopy returns the lab's one copy of /etc, and makes it if there is none.
func (v View) sharedCopy() (string, error) {
	views := filepath.Dir(v.path())
	lock, err := lockDir(views)
	if err != nil {
		return "", err
	}
	defer lock.Close()
	base := filepath.Join(views, ".etc") // no node's name starts with a dot
	if _, err := os.Lstat(base); err == nil {
		return base, nil
	}
	if err := v.copyTree("/etc", base+".new"); err != nil {
		return "", err
	}
	return base, os.Rename(base+".new", base)
}

func lockDir(path string) (*os.File, error) {
	dir, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	if err := dirlock.Flock(int(dir.Fd()), unix.LOCK_EX); err != nil {
		return nil, errors.Join(err, dir.Close())
	}
	return dir, nil
}

// copyOutsiders gives the node what an overlay would hide or leave shared: mounts
// under /etc, and settings that are linked to from there.
func (v View) copyOutsiders() error {
	paths, err := machineMounts()
	if err != nil {
		return err
	}
	paths = slices.DeleteFunc(paths, func(path string) bool { return !isBelow(path, "/etc") })
	entries, err := os.ReadDir("/etc")
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if path := "/etc/" + entry.Name(); entry.Type() == fs.ModeSymlink && isLinkedSetting(path) {
			paths = append(paths, path)
		}
	}
	for _, path := range paths {
		to := v.path(changes, strings.TrimPrefix(path, "/etc/"))
		if err := os.MkdirAll(filepath.Dir(to), 0o755); err != nil {
			return err
		}
		if err := v.copyTree(path, to); err != nil {
			return err
		}
	}
	return nil
}

// isLinkedSetting reports whether a link directly in /etc leads to a file elsewhere.
// Two stay links: mtab, which is live, and localtime, whose target names the zone.
func isLinkedSetting(link string) bool {
	if filepath.Dir(link) != "/etc" || link == "/etc/mtab" || link == "/etc/localtime" {
		return false
	}
	target, err := filepath.EvalSymlinks(link)
	if err != nil || strings.HasPrefix(target, "/etc/") {
		return false
	}
	info, err := os.Stat(target)
	return err == nil && info.Mode().IsRegular()
}

// copyTree copies all that the caller may read, and replaces nothing.
func (v View) copyTree(from, to string) error {
	return filepath.WalkDir(from, func(path string, _ fs.DirEntry, err error) error {
		if path == "/etc/netns" { // each program gets the machine's own
			return fs.SkipDir
		}
		if err == nil {
			err = v.copyEntry(path, to+strings.TrimPrefix(path, from))
		}
		if errors.Is(err, fs.ErrPermission) || errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	})
}

func (v View) copyEntry(from, to string) error {
	if _, err := os.Lstat(to); err == nil {
		return nil
	}
	info, err := os.Lstat(from)
	if err == nil && info.Mode().Type() == fs.ModeSymlink && isLinkedSetting(from) {
		info, err = os.Stat(from)
	}
	if err != nil {
		return err
	}
	switch info.Mode().Type() {
	case fs.ModeDir:
		err = errors.Join(os.Mkdir(to, 0o700), os.Chmod(to, info.Mode()))
	case fs.ModeSymlink:
		err = copyLink(from, to)
	case 0:
		err = v.copyFile(from, to, info.Mode())
	}
	owner := info.Sys().(*syscall.Stat_t)
	_ = os.Lchown(to, int(owner.Uid), int(owner.Gid)) // without root, all is the user's
	return err
}

func copyLink(from, to string) error {
	target, err := os.Readlink(from)
	if err != nil {
		return err
	}
	return os.Symlink(target, to)
}

func (v View) copyFile(from, to string, mode fs.FileMode) error {
	file, err := os.Open(from)
	if err != nil {
		return err
	}
	defer file.Close()
	return writeWhole(to, v.path("draft"), file, mode.Perm())
}
