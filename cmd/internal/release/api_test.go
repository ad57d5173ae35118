//go:build release

package release

import (
	"go/types"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/packages"
)

// public lists each package after those that it imports.
var public = []string{"emu/topo", "emu/dvd", "emu/emu", "emu/emu/emutest"}

func TestReleasedAPIIsKept(t *testing.T) {
	releases := filepath.SplitList(os.Getenv("EMU_RELEASES"))
	if len(releases) == 0 {
		t.Fatal("EMU_RELEASES names no release: run `make test-release`")
	}
	today := load(t, "../../..", public)
	for _, release := range releases {
		for _, change := range breakingChanges(load(t, release, public), today) {
			t.Errorf("since %.7s: %s", filepath.Base(release), change)
		}
	}
}

// load returns the packages of the module in dir, in the order of paths.
func load(t *testing.T, dir string, paths []string) []*types.Package {
	t.Helper()
	config := &packages.Config{
		Mode:       packages.NeedName | packages.NeedTypes,
		Dir:        dir,
		Env:        append(os.Environ(), "GOOS=linux"),
		BuildFlags: []string{"-trimpath"}, // as `make build` has it, to share its cache
	}
	loaded, err := packages.Load(config, paths...)
	if err != nil || packages.PrintErrors(loaded) > 0 || len(loaded) != len(paths) {
		t.Fatalf("cannot load %v from %s: %v", paths, dir, err)
	}
	api := make([]*types.Package, len(paths))
	for _, p := range loaded {
		api[slices.Index(paths, p.PkgPath)] = p.Types
	}
	for _, p := range api {
		adoptAliasedTypes(p)
	}
	return api
}

// adoptAliasedTypes makes each internal type that p exports through an alias look
// as if p declared it, which is how a user sees it. Otherwise apidiff would call
// the move itself a break, and never compare the type's fields and methods.
func adoptAliasedTypes(p *types.Package) {
	for _, name := range p.Scope().Names() {
		alias, isType := p.Scope().Lookup(name).(*types.TypeName)
		if !isType || !alias.Exported() {
			continue
		}
		target, isNamed := types.Unalias(alias.Type()).(*types.Named)
		if !isNamed {
			continue
		}
		if home := target.Obj().Pkg(); home != nil && strings.Contains(home.Path()+"/", "/internal/") {
			*target.Obj() = *types.NewTypeName(alias.Pos(), p, name, target)
		}
	}
}

func breakingChanges(before, after []*types.Package) (messages []string) {
	for i := range before {
		for _, change := range apidiff.Changes(before[i], after[i]).Changes {
			if !change.Compatible {
				messages = append(messages, before[i].Path()+": "+change.Message)
			}
		}
	}
	return messages
}
