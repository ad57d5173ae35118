package dirlock

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// Exclusive waits until the caller alone holds the folder, or ctx ends.
func Exclusive(ctx context.Context, path string) (*os.File, error) {
	return lock(path, func(fd int) error {
		// It polls because a blocked flock cannot be cancelled.
		for {
			if err := unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB); !errors.Is(err, unix.EAGAIN) {
				return err
			}
			select {
			case <-ctx.Done():
				return context.Cause(ctx)
			case <-time.After(5 * time.Millisecond):
			}
		}
	})
}

// TryExclusive fails with EAGAIN if anyone holds the folder.
func TryExclusive(path string) (*os.File, error) {
	return lock(path, func(fd int) error { return unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB) })
}

// Shared waits until nobody holds the folder exclusively.
func Shared(path string) (*os.File, error) {
	return lock(path, func(fd int) error { return Flock(fd, unix.LOCK_SH) })
}

// Flock is the system call, repeated when a signal interrupts it.
func Flock(fd, how int) error {
	for {
		if err := unix.Flock(fd, how); !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

func lock(path string, acquire func(fd int) error) (*os.File, error) {
	dir, err := os.OpenFile(path, os.O_RDONLY|unix.O_DIRECTORY, 0)
	if err != nil {
		return nil, err
	}
	err = acquire(int(dir.Fd()))
	if err == nil && !isAt(dir, path) {
		err = fs.ErrNotExist
	}
	if err != nil {
		return nil, errors.Join(err, dir.Close())
	}
	return dir, nil
}

func isAt(dir *os.File, path string) bool {
	held, heldErr := dir.Stat()
	named, namedErr := os.Stat(path)
	return heldErr == nil && namedErr == nil && os.SameFile(held, named)
}
