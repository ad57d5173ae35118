package state

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"emu/emu/internal/dirlock"
)

// Lock is the right to change one lab. It ends with its process.
type Lock struct{ dir *os.File }

// LockLab waits for a lab's lock. With create it makes the lab's folder;
// otherwise the error is fs.ErrNotExist if there is none.
func LockLab(ctx context.Context, lab string, create bool) (*Lock, error) {
	for {
		if create {
			if err := claimHost(ctx, lab); err != nil {
				return nil, err
			}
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

// Erase removes the lab's folder, and its state last.
func (l *Lock) Erase() error {
	path := l.dir.Name()
	entries, err := os.ReadDir(path)
	for _, e := range entries {
		if e.Name() != stateFile {
			err = errors.Join(err, os.RemoveAll(filepath.Join(path, e.Name())))
		}
	}
	if err != nil {
		return err
	}
	return errors.Join(os.RemoveAll(path), ReleaseHost())
}
