package dvd

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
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

func TestFilesInTheDirAreNotReachedThroughLinks(t *testing.T) {
	const text = "0000000000000007 0001\n"
	dir, target := Dir(t.TempDir()), filepath.Join(t.TempDir(), "target")
	err := errors.Join(
		os.WriteFile(target, []byte(text), 0o600),
		os.Symlink(target, dir.file(identityFile)),
		os.Symlink(target, dir.file(logFile)+".0"),
	)
	if err != nil {
		t.Fatal(err)
	}
	_, readErr := dir.readIdentity()
	saveErr := dir.saveIdentity(babel.Identity{RouterID: 9})
	_, openErr := dir.OpenLog()
	_, logErr := dir.Log(new(Cursor))
	for what, err := range map[string]error{"read the identity": readErr, "save it": saveErr, "open the log": openErr, "read it": logErr} {
		if !errors.Is(err, syscall.ELOOP) {
			t.Errorf("%s: got %v, want a refusal of the link", what, err)
		}
	}
	if got, _ := os.ReadFile(target); string(got) != text {
		t.Errorf("the link's target became %q", got)
	}
}
