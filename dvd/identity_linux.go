package dvd

import (
	"fmt"
	"math/rand/v2"
	"os"

	"emu/dvd/internal/babel"
)

// identityFormat has a fixed width, so that a rewrite in place needs no new
// space and cannot leave a mixture.
const identityFormat = "%016x %04x\n"

// loadIdentity continues the identity saved in d, or else makes a new one,
// which neighbours accept whatever its seqno.
func (d Dir) loadIdentity() (id babel.Identity, restarted bool) {
	if d != "" {
		saved, _ := os.ReadFile(d.file(identityFile))
		_, err := fmt.Sscanf(string(saved), identityFormat, &id.RouterID, &id.Seqno)
		if err == nil {
			id.Seqno++
			return id, true
		}
	}
	return babel.Identity{RouterID: 1 + rand.Uint64N(1<<63)}, false
}

func (d Dir) saveIdentity(id babel.Identity) error {
	file, err := os.OpenFile(d.file(identityFile), os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = fmt.Fprintf(file, identityFormat, id.RouterID, id.Seqno)
	return err
}
