package view

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

// Names is what a node's own name files are made from.
type Names struct {
	// Hosts is the lab's names, and OldHosts what the nodes were last given.
	Hosts, OldHosts string
	// Resolver is the machine's resolv.conf, or nil if it has none.
	Resolver []byte
}

// ReadNames returns the names that a lab's nodes were last given.
func ReadNames(labDir string) Names {
	hosts, _ := os.ReadFile(LabHosts(labDir)) // a new lab has none
	resolver, _ := os.ReadFile("/etc/resolv.conf")
	return Names{Hosts: string(hosts), OldHosts: string(hosts), Resolver: resolver}
}

// Publish gives the node its hosts and resolv.conf, and keeps the user's edits to them.
func (v View) Publish(names Names) error {
	if err := v.publishResolver(names); err != nil {
		return err
	}
	added, err := v.addNameFile("hosts", names.Hosts)
	if err != nil || added || names.Hosts == names.OldHosts {
		return err
	}
	return v.updateHosts(names)
}

// commonNode is no node's name, since none starts with a dot.
const commonNode = ".common"

// Common is the view whose hosts the nodes of a large lab share.
func Common(labDir string) View { return View{LabDir: labDir, Node: commonNode} }

// PublishCommon is Publish for a node that shares the hosts file of [Common], until
// its first program. A copy for each node would take the square of the lab's size.
func (v View) PublishCommon(names Names) error {
	if _, err := os.Lstat(v.path(changes, "hosts")); err == nil {
		return v.Publish(names)
	}
	if err := v.publishResolver(names); err != nil {
		return err
	}
	return v.linkName("hosts", Common(v.LabDir).path(changes, "hosts"))
}

func (v View) publishResolver(names Names) error {
	err := makeDirs(filepath.Dir(v.path()), v.path(), v.path(changes), v.NamesDir())
	if err == nil && names.Resolver != nil {
		_, err = v.addNameFile("resolv.conf", string(names.Resolver))
	}
	return err
}

// linkName makes a link, which goes on leading to a file after an editor has replaced that.
func (v View) linkName(name, target string) error {
	link := filepath.Join(v.NamesDir(), name)
	err := os.Symlink(target, link)
	if !errors.Is(err, fs.ErrExist) {
		return err
	}
	if old, _ := os.Readlink(link); old == target || !strings.Contains(old, "/"+commonNode+"/") {
		return nil
	}
	return errors.Join(os.Remove(link), os.Symlink(target, link))
}

// addNameFile gives the node a file in /etc, and reports false if it has that already.
func (v View) addNameFile(name, text string) (bool, error) {
	path := v.path(changes, name)
	if err := v.linkName(name, path); err != nil {
		return false, err
	}
	if _, err := os.Lstat(path); err == nil {
		return false, nil
	}
	return true, writeWhole(path, v.path("draft"), strings.NewReader(text), 0o644)
}

// writeWhole makes a file by way of a draft, so that a crash leaves all of it or none.
func writeWhole(path, draft string, text io.Reader, mode fs.FileMode) error {
	file, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_TRUNC|unix.O_NOFOLLOW, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, text)
	if err := errors.Join(err, file.Chmod(mode), file.Close()); err != nil {
		return err
	}
	return os.Rename(draft, path)
}

// updateHosts writes in place, because the overlay and `ip netns exec` hold on to the file.
func (v View) updateHosts(names Names) error {
	path := v.path(changes, "hosts")
	if info, err := os.Lstat(path); err != nil || !info.Mode().IsRegular() {
		return err // the user has removed it, or put a link in its place
	}
	file, err := os.OpenFile(path, os.O_RDWR|unix.O_NOFOLLOW, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	current, err := io.ReadAll(file)
	if err != nil {
		return err
	}
	text := names.merge(string(current))
	if _, err := file.WriteAt([]byte(text), 0); err != nil {
		return err
	}
	return file.Truncate(int64(len(text)))
}

// merge takes the lines that the lab has lost out of a node's hosts, and adds those that it has gained.
func (n Names) merge(current string) string {
	if current == n.OldHosts {
		return n.Hosts
	}
	if current != "" && !strings.HasSuffix(current, "\n") {
		current += "\n"
	}
	old, wanted, present := lineSet(n.OldHosts), lineSet(n.Hosts), lineSet(current)
	var text strings.Builder
	for line := range strings.Lines(current) {
		if wanted[line] || !old[line] {
			text.WriteString(line)
		}
	}
	for line := range strings.Lines(n.Hosts) {
		if !old[line] && !present[line] {
			text.WriteString(line)
		}
	}
	return text.String()
}

func lineSet(text string) map[string]bool {
	set := map[string]bool{}
	for line := range strings.Lines(text) {
		set[line] = true
	}
	return set
}
