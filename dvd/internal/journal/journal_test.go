package journal

import (
	"bytes"
	"fmt"
	"path/filepath"
	"testing"
)

func TestFollowerSeesEveryLineAndLatecomerIsToldOfTheLoss(t *testing.T) {
	base := filepath.Join(t.TempDir(), "events")
	var written, followed []byte
	var cursor Cursor
	for i := range 600 {
		w, err := Append(base)
		if err != nil {
			t.Fatal(err)
		}
		line := fmt.Appendf(nil, "%01000d\n", i)
		if _, err := w.Write(line); err != nil {
			t.Fatal(err)
		}
		if err := w.Close(); err != nil {
			t.Fatal(err)
		}
		lines, lost, err := Read(base, &cursor)
		if err != nil || lost {
			t.Fatalf("line %d: lost %v, error %v", i, lost, err)
		}
		written = append(written, line...)
		followed = append(followed, lines...)
	}
	if !bytes.Equal(written, followed) {
		t.Errorf("followed %d bytes of %d", len(followed), len(written))
	}
	kept, lost, err := Read(base, &Cursor{})
	if err != nil || !lost || len(kept) < fileSize || len(kept) > 3*fileSize || !bytes.HasSuffix(written, kept) {
		t.Errorf("kept %d bytes, lost %v, error %v", len(kept), lost, err)
	}
}
