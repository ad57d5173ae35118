package course

import (
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"
)

func TestFolderErrors(t *testing.T) {
	type files map[string]string
	for _, c := range []struct {
		files files
		want  string
	}{
		{files{"A.txt": "1\nB 2", "B.txt": "1\nA 3"}, "net/B.txt:2:3: link B A costs 3 here, but 2 at net/A.txt:2:3; give it one cost"},
		{files{"A.txt": "2\nB 2", "B.txt": "0"}, "net/A.txt:1:1: the number of neighbours is 2, but the file lists 1; correct one of the two"},
		{files{"A.txt": "1\nB 2"}, `net/A.txt:2:1: router "B" has no file in the folder; add one`},
		{files{"A.txt": "0", "A.txt~": "0"}, `net/A.txt~:1:1: router "A" already has the file net/A.txt; remove or rename one`},

		{files{"a": "::1 1\n::1 2 4", "b": "::1 2\n::1 1 5"}, "net/b:2:7: link b a costs 5 here, but 4 at net/a:2:7; give it one cost"},
		{files{"a": "::1 1\n::1 2 4"}, `net/a:2:1: no file in the folder starts with "::1 2"; add that router's file, or correct this line`},
		{files{"a": "::1 1", "b": "::1 1"}, `net/b:1:1: "::1 1" is already the address at net/a:1:1; give each router its own`},
		{files{"a": "::1 70000"}, `net/a:1:5: "70000" is not a port; use 1 to 65535`},

		{files{"a": "::1 1", "b": "0"}, `net/b:1:1: this file and net/a differ in kind; start all with "ip port", or all with the number of neighbours`},
		{files{"a": "0", "notes.txt": ""}, `net/notes.txt:1:1: a router's file starts with its "ip port" or its number of neighbours; correct this one, or move it out of the folder`},
		{files{"old/a": "0"}, "net/old:1:1: this is not a router's file; name a folder that holds only a file for each router"},
		{files{"README": ""}, "net: the folder has no router's file; add one for each router, or name a topology file"},
	} {
		folder := fstest.MapFS{}
		for name, text := range c.files {
			folder[name] = &fstest.MapFile{Data: []byte(text)}
		}
		t.Chdir(t.TempDir())
		if err := os.CopyFS("net", folder); err != nil {
			t.Fatal(err)
		}
		if _, err := ReadFolder("net"); err == nil || filepath.ToSlash(err.Error()) != c.want {
			t.Errorf("%q:\n got %v\nwant %s", c.files, err, c.want)
		}
	}
}
