package state

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
)

// A tag is the start of the name of an empty file in a lab's folder. The rest of
// the name is its value, so it needs no space and cannot be half written.
type tag string

const (
	// labTag has the lab's name, which tells its folder from a user's and from a copy.
	labTag    tag = ".lab-"
	markTag   tag = ".mark-"
	engineTag tag = ".engine-"
)

func (t tag) write(dir, value string) error {
	err := unix.Mknod(filepath.Join(dir, string(t)+value), unix.S_IFREG|0o600, 0)
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}

// read returns "" if the folder has no such tag.
func (t tag) read(dir string) string {
	entries, _ := os.ReadDir(dir)
	for _, e := range entries {
		if value, found := strings.CutPrefix(e.Name(), string(t)); found {
			return value
		}
	}
	return ""
}

// stagingDir is where a lab's folder is tagged and untagged, so that a crash never
// leaves one in place without its tag. Root must be locked to use it.
const stagingDir = Root + "/.staging"

// errForeign means that something of a user's has the place of a lab's folder.
var errForeign = errors.New("is not a folder that emu made; move it away, or give the lab another name with --lab")

// Dir returns a lab's folder.
func Dir(lab string) string { return filepath.Join(Root, lab) }

// checkFolder fails with fs.ErrNotExist or errForeign unless emu made Dir(lab).
func checkFolder(lab string) error {
	info, err := os.Lstat(Dir(lab))
	if err != nil {
		return err
	}
	if info.IsDir() && (labTag.read(Dir(lab)) == lab || isUntaggedLab(lab)) {
		return nil
	}
	if now, err := os.Lstat(Dir(lab)); err != nil || !os.SameFile(info, now) {
		return fs.ErrNotExist // it was taken down just now
	}
	return fmt.Errorf("%s %w", Dir(lab), errForeign)
}

// isUntaggedLab knows the folder of a lab from an emu that writes no tags.
func isUntaggedLab(lab string) bool {
	_, err := read(lab)
	return err == nil || errors.Is(err, errNewer) || kernelMark(lab) != ""
}

// makeFolder makes a lab's folder, if it has none. Root must be locked.
func makeFolder(lab string) error {
	if err := checkFolder(lab); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := os.RemoveAll(stagingDir); err != nil {
		return err
	}
	if err := os.Mkdir(stagingDir, 0o700); err != nil {
		return err
	}
	if err := labTag.write(stagingDir, lab); err != nil {
		return err
	}
	return os.Rename(stagingDir, Dir(lab))
}

// removeFolder removes a lab's folder in one step. Root must be locked.
func removeFolder(lab string) error {
	if err := os.RemoveAll(stagingDir); err != nil {
		return err
	}
	if err := os.Rename(Dir(lab), stagingDir); err != nil {
		return err
	}
	return os.RemoveAll(stagingDir)
}

// List returns the names of the labs, sorted. They include any that has lost its folder.
func List() ([]string, error) {
	entries, err := os.ReadDir(Root)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var names []string
	for _, e := range entries {
		if checkFolder(e.Name()) == nil {
			names = append(names, e.Name())
		}
	}
	for _, netns := range namespace.Names() {
		lab, isWire := strings.CutSuffix(netns, wireSuffix)
		if isWire && isFileName(lab) && !slices.Contains(names, lab) && markOf(netns) != "" {
			names = append(names, lab)
		}
	}
	slices.Sort(names)
	return names, nil
}

// isFileName reports whether a name leads to an entry of the folder that it is joined to.
func isFileName(name string) bool {
	return name != "" && name[0] != '.' && !strings.Contains(name, "/")
}

// links lists the symbolic links at the places where emu writes in a lab's
// folder. What lies deeper is a node's own.
func links(lab string) (found []string) {
	scan := func(dir string) (folders []string) {
		entries, _ := os.ReadDir(dir)
		for _, e := range entries {
			if path := filepath.Join(dir, e.Name()); e.IsDir() {
				folders = append(folders, path)
			} else if e.Type() == fs.ModeSymlink {
				found = append(found, path)
			}
		}
		return folders
	}
	for _, folder := range scan(Dir(lab)) {
		for _, inner := range scan(folder) {
			if !strings.HasPrefix(filepath.Base(inner), ".") { // the nodes' copy of /etc has the machine's links
				scan(inner)
			}
		}
	}
	return found
}
