package dirlock

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

func TestSharedHoldersKeepAnExclusiveOneOut(t *testing.T) {
	path := t.TempDir()
	first, firstErr := Shared(path)
	second, secondErr := Shared(path)
	if err := errors.Join(firstErr, secondErr, first.Close()); err != nil {
		t.Fatal(err)
	}
	if _, err := TryExclusive(path); !errors.Is(err, unix.EAGAIN) {
		t.Errorf("trying a held folder gave %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Exclusive(ctx, path); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled wait gave %v", err)
	}
	go second.Close()
	alone, err := Exclusive(t.Context(), path)
	if err != nil {
		t.Fatal(err)
	}
	alone.Close()
}

func TestFolderReplacedDuringTheWaitIsNotHeld(t *testing.T) {
	path := t.TempDir()
	_, err := lock(path, func(int) error { return errors.Join(os.Remove(path), os.Mkdir(path, 0o700)) })
	if !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v, want that the folder does not exist", err)
	}
}
