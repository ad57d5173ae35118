package state

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/emu/internal/process"
)

// EtcNetns is where `ip netns exec` finds a namespace's own files for /etc.
// An ordinary user cannot write there, so rootless labs keep the same links aside.
var EtcNetns = etcNetns()

func etcNetns() string {
	if process.IsRootless() {
		return "/run/etc-netns"
	}
	return "/etc/netns"
}

// fixture is something that all labs share, and that the host may lack. A file
// in Root records that a lab had to make it, so that the last one removes it.
type fixture struct {
	record  string
	missing func() bool
	// remove must do nothing if others have come to use the fixture.
	make, remove func() error
}

func folder(record, path string) fixture {
	return fixture{
		record: record,
		missing: func() bool {
			_, err := os.Lstat(path)
			return err != nil
		},
		make:   func() error { return os.Mkdir(path, 0o755) },
		remove: func() error { return unix.Rmdir(path) },
	}
}

var fixtures = []fixture{
	folder(".made-etc-netns", EtcNetns),
	folder(".made-run-netns", namespace.Dir),
	{
		record: ".mounted-run-netns",
		missing: func() bool {
			err := namespace.Share() // a mount that is there already must be shared too
			return errors.Is(err, unix.EINVAL)
		},
		make:   namespace.Prepare,
		remove: func() error { return unix.Unmount(namespace.Dir, 0) },
	},
}

// lockRoot makes Root and locks it. The last lab may remove it in between.
func lockRoot(ctx context.Context) (*Lock, error) {
	for {
		if err := os.MkdirAll(Root, 0o700); err != nil {
			return nil, err
		}
		lock, err := lockDir(ctx, Root)
		if !errors.Is(err, fs.ErrNotExist) {
			return lock, err
		}
	}
}

// claimHost makes a lab's folder and the fixtures.
func claimHost(ctx context.Context, lab string) error {
	lock, err := lockRoot(ctx)
	if err != nil {
		return err
	}
	defer lock.Release()
	if err := checkFolder(lab); errors.Is(err, errForeign) {
		return err
	}
	for _, f := range fixtures {
		if !f.missing() {
			continue
		}
		err := tag(f.record).write(Root, "")
		if err == nil {
			err = f.make()
		}
		if err != nil {
			return errors.Join(err, tidyHost())
		}
	}
	if err := makeFolder(lab); err != nil {
		return errors.Join(err, tidyHost())
	}
	return nil
}

// ReleaseHost removes the fixtures and Root, if no lab is left.
func ReleaseHost() error {
	sweepNames()
	lock, err := lockDir(context.Background(), Root)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer lock.Release()
	return tidyHost()
}

// sweepNames removes the links in EtcNetns of labs that have gone. Unlike Root,
// they outlast a reboot.
func sweepNames() {
	entries, _ := os.ReadDir(EtcNetns)
	for _, e := range entries {
		lab := linkOwner(e.Name())
		if lab == "" {
			continue
		}
		if _, err := os.Lstat(Dir(lab)); errors.Is(err, fs.ErrNotExist) {
			_ = os.Remove(filepath.Join(EtcNetns, e.Name()))
		}
	}
}

func tidyHost() error {
	if labs, err := List(); err != nil || len(labs) > 0 {
		return err
	}
	for i := len(fixtures) - 1; i >= 0; i-- {
		record := filepath.Join(Root, fixtures[i].record)
		if _, err := os.Lstat(record); err == nil {
			_ = fixtures[i].remove()
			_ = os.Remove(record)
		}
	}
	_ = os.RemoveAll(stagingDir)
	_ = unix.Rmdir(Root) // not if a user has put a file there
	return nil
}
