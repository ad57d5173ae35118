package cluster

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// pack returns a tar archive of some absolute paths, with the entries below them whose
// names it takes. It follows a link only if that is one of the paths.
func pack(paths []string, limit int, takes func(name string) bool) ([]byte, error) {
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	for _, path := range paths {
		target, err := filepath.EvalSymlinks(path)
		if err != nil {
			return nil, err
		}
		err = filepath.Walk(target, func(found string, info fs.FileInfo, err error) error {
			switch {
			case err != nil:
				return err
			case found != target && !takes(info.Name()):
				if info.IsDir() {
					return fs.SkipDir
				}
				return nil
			case int64(archive.Len())+info.Size() > int64(limit):
				return fmt.Errorf("over %d MB", limit>>20)
			}
			return packEntry(w, found, filepath.Join(".", path, strings.TrimPrefix(found, target)), info)
		})
		if err != nil {
			return nil, err
		}
	}
	err := w.Close()
	return archive.Bytes(), err
}

// packEntry passes over sockets, pipes and devices, which cannot be copied.
func packEntry(w *tar.Writer, path, name string, info fs.FileInfo) (err error) {
	entry := &tar.Header{Name: name, Mode: int64(info.Mode().Perm())}
	var data []byte
	switch info.Mode().Type() {
	case fs.ModeDir:
		entry.Typeflag = tar.TypeDir
	case fs.ModeSymlink:
		entry.Typeflag = tar.TypeSymlink
		entry.Linkname, err = os.Readlink(path)
	case 0:
		entry.Typeflag = tar.TypeReg
		data, err = os.ReadFile(path)
		entry.Size = int64(len(data))
	default:
		return nil
	}
	if err == nil {
		err = w.WriteHeader(entry)
	}
	if err == nil {
		_, err = w.Write(data)
	}
	return err
}

// unpack writes an archive's entries below a folder, and nowhere else.
func unpack(archive []byte, dir string) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	r := tar.NewReader(bytes.NewReader(archive))
	for {
		entry, err := r.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = unpackEntry(root, entry, r)
		}
		if err != nil {
			return err
		}
	}
}

func unpackEntry(root *os.Root, entry *tar.Header, content io.Reader) error {
	mode := fs.FileMode(entry.Mode)
	if entry.Typeflag == tar.TypeDir {
		return errors.Join(root.MkdirAll(entry.Name, mode), root.Chmod(entry.Name, mode))
	}
	if err := errors.Join(root.MkdirAll(filepath.Dir(entry.Name), 0o755), root.RemoveAll(entry.Name)); err != nil {
		return err
	}
	if entry.Typeflag == tar.TypeSymlink {
		return root.Symlink(entry.Linkname, entry.Name)
	}
	data, err := io.ReadAll(content)
	if err != nil {
		return err
	}
	return errors.Join(root.WriteFile(entry.Name, data, mode), root.Chmod(entry.Name, mode))
}
