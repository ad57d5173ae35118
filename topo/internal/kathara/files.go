package kathara

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"strings"
)

const (
	// hostlab is where a machine finds its scripts and the originals of its files.
	hostlab = "/hostlab"
	// maxEntries bounds the files and folders of a lab, counted once for each place that they are copied to.
	maxEntries = 100_000
	// sampleSize is how much of a file tells whether it is text from Windows.
	sampleSize    = 4096
	byteOrderMark = "\ufeff"
)

// addFiles lists a machine's files one by one. A whole folder, such as /etc, would
// hide the files that the machine has there already.
func (r *folderReader) addFiles(m *Machine) error {
	type copying struct{ from, to string }
	copies := []copying{{shared, "/" + shared}, {m.Name, "/"}, {m.Name, path.Join(hostlab, m.Name)}}
	if r.hasSystemFolder(shared) { // Netkit lays it under each machine's own folder
		copies = append([]copying{{shared, "/"}}, copies...)
	}
	scripts := []string{shared + startupSuffix, m.Name + startupSuffix}
	for _, script := range scripts {
		copies = append(copies, copying{script, path.Join(hostlab, script)})
	}
	for _, c := range copies {
		if _, err := fs.Lstat(r.files, c.from); errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err := r.addPath(m, c.from, c.to); err != nil {
			return err
		}
	}
	for _, script := range scripts {
		if inside := path.Join(hostlab, script); m.Files[inside] != "" {
			m.scripts = append(m.scripts, inside)
		}
	}
	if m.hasFilesIn("/" + shared) {
		r.Note("/shared is a copy of shared/, so what a machine writes there reaches neither the others nor the host", m.Name)
	}
	return nil
}

// addPath adds a file, or all that is in a folder, to a machine. It follows the symbolic links that stay in the lab.
func (r *folderReader) addPath(m *Machine, from, to string) error {
	r.visited++
	if r.visited > maxEntries {
		return fmt.Errorf("the machines have more than the limit of %d files and folders; remove some from %s, and any links that form a loop", maxEntries, m.Name)
	}
	info, err := fs.Stat(r.files, from)
	switch {
	case errors.Is(err, fs.ErrPermission):
		return err
	case err != nil:
		r.Note("ignored links that lead out of the lab, or nowhere", from)
	case info.IsDir():
		return r.addFolder(m, from, to)
	case !info.Mode().IsRegular() || to == "/":
		r.Note("ignored what cannot be copied", from)
	default:
		sample, err := r.head(from, sampleSize)
		if err != nil {
			return err
		}
		m.Files[to] = from
		if isWindowsText(sample) {
			m.windowsFiles = append(m.windowsFiles, to)
		}
	}
	return nil
}

func (r *folderReader) addFolder(m *Machine, from, to string) error {
	entries, err := fs.ReadDir(r.files, from)
	if err != nil {
		return err
	}
	if len(entries) == 0 {
		m.emptyFolders = append(m.emptyFolders, to)
	}
	for _, entry := range entries {
		if err := r.addPath(m, from+"/"+entry.Name(), path.Join(to, entry.Name())); err != nil {
			return err
		}
	}
	return nil
}

// isWindowsText holds for text that a shell or a daemon would misread. In it, every line ends in CR LF.
func isWindowsText(sample []byte) bool {
	if bytes.ContainsRune(sample, 0) || bytes.HasPrefix(sample, []byte("%PDF")) {
		return false
	}
	lines := bytes.Count(sample, []byte("\n"))
	return bytes.HasPrefix(sample, []byte(byteOrderMark)) || lines > 0 && bytes.Count(sample, []byte("\r\n")) == lines
}

func (m *Machine) hasFilesIn(folder string) bool {
	for name := range m.Files {
		if strings.HasPrefix(name, folder+"/") {
			return true
		}
	}
	return false
}
