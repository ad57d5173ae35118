package dvd

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"

	"golang.org/x/sys/unix"

	"emu/dvd/internal/babel"
)

// identityFormat has a fixed width, so that a rewrite in place needs no new
// space and cannot leave a mixture.
const identityFormat = "%016x %04x\n"

// loadIdentity continues the identity saved in d, or else makes a new one,
// which neighbours accept whatever its seqno.
func (d Dir) loadIdentity() (id babel.Identity, restarted bool) {
	if d != "" {
		id, err := d.readIdentity()
		if err == nil && id.Valid() {
			id.Seqno++
			return id, true
		}
	}
	return babel.Identity{RouterID: 1 + rand.Uint64N(1<<63)}, false
}

func (d Dir) readIdentity() (id babel.Identity, err error) {
	file, err := os.OpenFile(d.file(identityFile), os.O_RDONLY|unix.O_NOFOLLOW, 0)
	if err != nil {
		return id, err
	}
	defer file.Close()
	saved, err := io.ReadAll(file)
	if err != nil {
		return id, err
	}
	_, err = fmt.Sscanf(string(saved), identityFormat, &id.RouterID, &id.Seqno)
	return id, err
}

// identitySaver returns a function that saves the current identity, unless the
// file already has it. So each call after a failure tries again.
func (d Dir) identitySaver(current func() babel.Identity) func() error {
	var saved babel.Identity
	return func() error {
		id := current()
		if d == "" || id == saved {
			return nil
		}
		if err := d.saveIdentity(id); err != nil {
			return fmt.Errorf("save the router-id and seqno: %w", err)
		}
		saved = id
		return nil
	}
}

func (d Dir) saveIdentity(id babel.Identity) error {
	file, err := os.OpenFile(d.file(identityFile), os.O_WRONLY|os.O_CREATE|unix.O_NOFOLLOW, 0o600)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(file, identityFormat, id.RouterID, id.Seqno)
	return errors.Join(err, file.Close())
}
