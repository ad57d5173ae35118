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

// layer is one line of the diagram in docs/architecture.md.
type layer struct {
	// folder ends in a slash if it includes its subfolders.
	folder string
	pure   bool
	// aboveMachine is set if the layer may not open a namespace.
	aboveMachine bool
}

func (l layer) holds(dir string) bool {
	return l.folder == dir || strings.HasSuffix(l.folder, "/") && strings.HasPrefix(dir+"/", l.folder)
}

func readDiagram(t *testing.T, root fs.FS) (layers []layer) {
	page, err := fs.ReadFile(root, "docs/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	aboveMachine := false
	for line := range strings.Lines(strings.Split(string(page), "```")[1]) {
		words := strings.Fields(line)
		switch {
		case len(words) < 2:
		case words[0] == "──":
			aboveMachine = strings.Contains(line, "nothing here opens a namespace")
		default:
			layers = append(layers, layer{folder: words[0], pure: words[1] == "*", aboveMachine: aboveMachine})
		}
	}
	return layers
}

// importsByFolder lists what the Go files of each folder import, tests aside.
func importsByFolder(t *testing.T, root fs.FS) map[string][]string {
	imports := map[string][]string{}
	err := fs.WalkDir(root, ".", func(name string, e fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case e.IsDir() && name != "." && strings.HasPrefix(e.Name(), "."):
			return fs.SkipDir
		case path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go"):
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
		found := imports[path.Dir(name)]
		for _, i := range file.Imports {
			found = append(found, strings.Trim(i.Path.Value, `"`))
		}
		imports[path.Dir(name)] = found
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return imports
}

// TestImportsPointOneWay holds the tree to the diagram in docs/architecture.md.
func TestImportsPointOneWay(t *testing.T) {
	namespaces := []string{"emu/emu/internal/namespace", "github.com/vishvananda/netlink", "github.com/vishvananda/netns", "github.com/containernetworking/plugins/pkg/ns"}
	impure := append([]string{"os/exec", "syscall", "golang.org/x/sys/unix"}, namespaces...)
	root := os.DirFS("../../..")
	layers := readDiagram(t, root)
	find := func(dir string) int { return slices.IndexFunc(layers, func(l layer) bool { return l.holds(dir) }) }
	used := map[int]bool{}
	for dir, imports := range importsByFolder(t, root) {
		own := find(dir)
		if own < 0 {
			t.Errorf("%s is not in the diagram", dir)
			continue
		}
		used[own] = true
		// Above the daemon, pure packages use the types and the parsers of package net.
		low := strings.HasPrefix(dir, "dvd") || strings.HasPrefix(dir, "topo")
		for _, imported := range imports {
			folder, ours := strings.CutPrefix(imported, "emu/")
			switch {
			case ours && find(folder) < own:
				t.Errorf("%s imports %s, which stands above it", dir, folder)
			case ours && strings.HasPrefix(dir, "dvd") && strings.HasPrefix(folder, "topo"):
				t.Errorf("%s imports %s, but a daemon knows no topology", dir, folder)
			case layers[own].pure && (slices.Contains(impure, imported) || low && imported == "net"):
				t.Errorf("%s is pure, but imports %s", dir, imported)
			case layers[own].aboveMachine && slices.Contains(namespaces, imported):
				t.Errorf("%s is above the machine, but imports %s", dir, imported)
			}
		}
	}
	for i, l := range layers {
		if !used[i] {
			t.Errorf("the diagram has %s, which holds no code", l.folder)
		}
	}
}
