package kathara

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"emu/topo/internal/source"
)

const (
	// shared names the folder and the scripts that are for every machine.
	shared        = "shared"
	startupSuffix = ".startup"
)

// systemFolders tell a machine's folder from one of slides or pictures.
var systemFolders = []string{"etc", "home", "opt", "root", "srv", "usr", "var"}

// Find returns the folder of the lab that a path names: the path itself if that
// holds a lab.conf or a startup script, or the folder of a lab.conf.
func Find(path string) (folder string, found bool) {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return filepath.Dir(path), err == nil && filepath.Base(path) == ConfName
	}
	entries, _ := os.ReadDir(path) // the reader of other folders reports the error
	return path, slices.ContainsFunc(entries, func(e fs.DirEntry) bool {
		return e.Name() == ConfName || strings.HasSuffix(e.Name(), startupSuffix)
	})
}

// folderReader reads what lies beside lab.conf.
type folderReader struct {
	*Lab
	folder string
	files  fs.FS
	// visited counts the entries of folders, once for each machine that gets them.
	visited int
}

// Read reads the lab in a folder.
func Read(folder string) (*Lab, error) {
	root, err := os.OpenRoot(folder)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	r := &folderReader{Lab: &Lab{byName: map[string]*Machine{}}, folder: folder, files: root.FS()}
	if err := r.openConf(); err != nil {
		return nil, err
	}
	if err := r.scan(); err != nil {
		return nil, fmt.Errorf("%s: %w", folder, err)
	}
	r.dropUnselected()
	if len(r.Machines) == 0 {
		return nil, fmt.Errorf(`%s: the lab has no machines; add lines such as pc1[0]="A" to %s`, folder, ConfName)
	}
	for _, m := range r.Machines {
		m.complete()
		if err := r.addFiles(m); err != nil {
			return nil, fmt.Errorf("%s: %w", folder, err)
		}
	}
	return r.Lab, nil
}

func (r *folderReader) openConf() error {
	name := filepath.Join(r.folder, ConfName)
	if _, err := fs.Lstat(r.files, ConfName); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if info, err := fs.Stat(r.files, ConfName); err != nil || !info.Mode().IsRegular() {
		return fmt.Errorf("%s is neither a file nor a link to one in the lab; put the file itself there", name)
	}
	data, err := r.head(ConfName, source.MaxFileSize+1)
	if err != nil {
		return fmt.Errorf("%s: %w", r.folder, err)
	}
	file, err := source.Decode(name, data)
	if err != nil {
		return err
	}
	return r.readConf(file)
}

// head returns the start of a file.
func (r *folderReader) head(name string, size int64) ([]byte, error) {
	file, err := r.files.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, size))
}

// scan finds the machines that lab.conf leaves out, and the files that cannot be honoured.
func (r *folderReader) scan() error {
	entries, err := fs.ReadDir(r.files, ".")
	if err != nil {
		return err
	}
	var others []string
	for _, entry := range entries {
		name := entry.Name()
		machine, isScript := strings.CutSuffix(name, startupSuffix)
		switch {
		case strings.HasPrefix(name, "."), isReserved(machine), r.byName[machine] != nil:
		case name == "lab.dep":
			r.Note("ignored the order of starting, since all machines start together", name)
		case name == "lab.ext":
			r.Note("ignored external interfaces, since a lab never joins the host's network", name)
		case strings.HasSuffix(name, ".shutdown"):
			r.Note("shutdown scripts are never run", name)
		case isScript || entry.IsDir() && r.looksLikeMachine(name):
			if _, err := r.machine(machine, source.Position{}); err != nil {
				r.Note("ignored what cannot be a machine's name", name)
			} else if r.only == nil {
				r.Note("machines that "+ConfName+" does not name have no interface", machine)
			}
		case entry.IsDir():
			others = append(others, name)
		}
	}
	for _, name := range others {
		if r.byName[name] == nil {
			r.Note("ignored folders that belong to no machine", name)
		}
	}
	return nil
}

// looksLikeMachine also holds for an empty folder, by which Netkit declares a machine.
func (r *folderReader) looksLikeMachine(folder string) bool {
	entries, err := fs.ReadDir(r.files, folder)
	return err == nil && len(entries) == 0 || r.hasSystemFolder(folder)
}

func (r *folderReader) hasSystemFolder(folder string) bool {
	return slices.ContainsFunc(systemFolders, func(name string) bool {
		info, err := fs.Stat(r.files, folder+"/"+name)
		return err == nil && info.IsDir()
	})
}

func (r *folderReader) dropUnselected() {
	r.Machines = slices.DeleteFunc(r.Machines, func(m *Machine) bool {
		dropped := len(r.only) > 0 && !r.only[m.Name]
		if dropped {
			r.Note(`left out machines that are not in "machines"`, m.Name)
		}
		return dropped
	})
}
