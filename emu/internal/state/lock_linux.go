package state

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"emu/emu/internal/dirlock"
)

// Lock is the right to change one lab. It ends with its process.
type Lock struct{ dir *os.File }

// LockLab waits for a lab's lock. With create it makes the lab's folder;
// otherwise the error is fs.ErrNotExist if there is no such lab. It refuses a
// folder in which a write could follow a symbolic link.
func LockLab(ctx context.Context, lab string, create bool) (*Lock, error) {
	lock, err := lockFolder(ctx, lab, create)
	if err != nil {
		return nil, err
	}
	if found := links(lab); len(found) > 0 {
		lock.Release()
		return nil, fmt.Errorf("%s is a symbolic link, which emu does not follow; remove it, or the lab with `emu down %s`", found[0], lab)
	}
	return lock, nil
}

// LockForRemoval is [LockLab] for a caller that calls [Lock.RemoveLinks] before it writes.
func LockForRemoval(ctx context.Context, lab string) (*Lock, error) {
	return lockFolder(ctx, lab, false)
}

func lockFolder(ctx context.Context, lab string, create bool) (*Lock, error) {
	for {
		err := checkFolder(lab)
		lostFolder := errors.Is(err, fs.ErrNotExist) && kernelMark(lab) != ""
		if create || lostFolder {
			err = claimHost(ctx, lab)
		}
		if err != nil {
			return nil, err
		}
		lock, err := lockDir(ctx, Dir(lab))
		if !create || !errors.Is(err, fs.ErrNotExist) {
			return lock, err
		}
	}
}

// lockDir fails with fs.ErrNotExist if the last holder removed the folder.
func lockDir(ctx context.Context, path string) (*Lock, error) {
	dir, err := dirlock.Exclusive(ctx, path)
	if err != nil {
		return nil, err
	}
	return &Lock{dir}, nil
}

// Release gives the lock up.
func (l *Lock) Release() { _ = l.dir.Close() }

func (l *Lock) lab() string { return filepath.Base(l.dir.Name()) }

// RemoveLinks begins a lab's removal. It deletes the symbolic links that could
// lead out of its folder, and tags the folder, by which an interrupted removal finds it.
func (l *Lock) RemoveLinks() error {
	err := labTag.write(l.dir.Name(), l.lab())
	for _, link := range links(l.lab()) {
		err = errors.Join(err, os.Remove(link))
	}
	return err
}

// Erase removes the lab's folder. Its state and its tags go last, and together.
func (l *Lock) Erase() error {
	path := l.dir.Name()
	entries, err := os.ReadDir(path)
	for _, e := range entries {
		if e.Name() != stateFile && !strings.HasPrefix(e.Name(), ".") {
			err = errors.Join(err, os.RemoveAll(filepath.Join(path, e.Name())))
		}
	}
	if err != nil {
		return err
	}
	root, err := lockRoot(context.Background())
	if err != nil {
		return err
	}
	defer root.Release()
	if err := removeFolder(l.lab()); err != nil {
		return err
	}
	sweepNames()
	return tidyHost()
}
