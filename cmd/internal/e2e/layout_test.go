package e2e

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
)

// TestImportsPointOneWay holds the tree to the table in docs/architecture.md.
func TestImportsPointOneWay(t *testing.T) {
	may := map[string][]string{"topo": {"topo"}, "dvd": {"dvd"}, "emu": {"emu", "topo", "dvd"}, "cmd": {"cmd", "emu", "topo", "dvd"}}
	// These are pure: they reach no kernel, socket or process.
	pure := []string{"topo", "dvd/internal/babel", "dvd/internal/rip", "dvd/internal/classic", "dvd/internal/core", "dvd/internal/lockstep", "emu/internal/judge"}
	impure := []string{"net", "os/exec", "syscall", "golang.org/x/sys/unix", "github.com/vishvananda/netlink"}
	root, files := os.DirFS("../../.."), 0
	err := fs.WalkDir(root, ".", func(name string, e fs.DirEntry, err error) error {
		if err != nil || name != "." && strings.HasPrefix(e.Name(), ".") && e.IsDir() {
			return fs.SkipDir
		} else if path.Ext(name) != ".go" {
			return nil
		}
		source, err := fs.ReadFile(root, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, source, parser.ImportsOnly)
		if err != nil {
			return err
		}
		files++
		top, _, _ := strings.Cut(name, "/")
		if may[top] == nil {
			t.Errorf("%s is outside the four folders", name)
		}
		for _, i := range file.Imports {
			imported := strings.Trim(i.Path.Value, `"`)
			rest, ours := strings.CutPrefix(imported, "emu/")
			if folder, _, _ := strings.Cut(rest, "/"); ours && !slices.Contains(may[top], folder) ||
				slices.Contains(pure, path.Dir(name)) && slices.Contains(impure, imported) && !strings.HasSuffix(name, "_test.go") {
				t.Errorf("%s imports %s", name, imported)
			}
		}
		return nil
	})
	if err != nil || files == 0 {
		t.Errorf("read %d files: %v", files, err)
	}
}
