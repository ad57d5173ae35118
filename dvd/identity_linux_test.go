package dvd

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"emu/dvd/internal/babel"
)

func TestFailedSaveOfTheIdentityIsRetried(t *testing.T) {
	dir := Dir(filepath.Join(t.TempDir(), "missing"))
	save := dir.identitySaver(func() babel.Identity { return babel.Identity{RouterID: 7, Seqno: 5} })
	if err := save(); !errors.Is(err, fs.ErrNotExist) {
		t.Fatalf("saving in a missing folder gave %v", err)
	}
	if err := os.Mkdir(string(dir), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := save(); err != nil {
		t.Fatal(err)
	}
	if id, restarted := dir.loadIdentity(); !restarted || id != (babel.Identity{RouterID: 7, Seqno: 6}) {
		t.Errorf("loaded %+v, restarted %v", id, restarted)
	}
}

func TestUnusableIdentityIsReplaced(t *testing.T) {
	for _, text := range []string{"", "0000000000000007", "0000000000000000 0001\n", "ffffffffffffffff 0001\n"} {
		dir := Dir(t.TempDir())
		if err := os.WriteFile(dir.file(identityFile), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if id, restarted := dir.loadIdentity(); restarted || !id.Valid() {
			t.Errorf("%q gave %+v, restarted %v", text, id, restarted)
		}
	}
}
