//go:build release

package release

import (
	"go/types"
	"os"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"
)

const flatModule = `
-- go.mod --
module m
go 1.26
-- low/low.go --
package low
type Cost int64
const Max Cost = 9
func (Cost) String() string { return "" }
type Link struct{ Cost Cost; Name string }
func Parse(string) Link { return Link{} }
-- high/high.go --
package high
import "m/low"
func Route(low.Link) low.Cost { return 0 }
`

// splitModule has the API of flatModule, with its types moved and one renamed.
const splitModule = `
-- go.mod --
module m
go 1.26
-- low/internal/unit/unit.go --
package unit
type Cost int64
const Max Cost = 9
func (Cost) String() string { return "" }
type Edge struct{ Cost Cost; Name string }
type Other int64
-- low/low.go --
package low
import "m/low/internal/unit"
type Cost = unit.Cost
type Link = unit.Edge
const Max = unit.Max
func Parse(string) Link { return Link{} }
-- high/high.go --
package high
import "m/low"
func Route(low.Link) low.Cost { return 0 }
`

func loadText(t *testing.T, module string) []*types.Package {
	t.Helper()
	dir := t.TempDir()
	files, err := txtar.FS(txtar.Parse([]byte(module)))
	if err == nil {
		err = os.CopyFS(dir, files)
	}
	if err != nil {
		t.Fatal(err)
	}
	return load(t, dir, []string{"m/low", "m/high"})
}

func TestGuardSeesThroughAliases(t *testing.T) {
	flat, split := loadText(t, flatModule), loadText(t, splitModule)
	if changes := breakingChanges(flat, split); len(changes) > 0 {
		t.Errorf("moving types behind aliases breaks nothing, but the guard says %q", changes)
	}
	for _, c := range []struct{ from, to, want string }{
		{"func Parse(", "func parse(", "Parse: removed"},
		{"Parse(string)", "Parse([]byte)", "Parse: changed"},
		{"(Cost) String", "(Cost) Text", "Cost.String: removed"},
		{"; Name string", "", "Link.Name: removed"},
		{"{ Cost Cost", "{ Cost Other", "Link.Cost: changed"},
		{"type Cost int64", "type Cost float64", "Cost: changed"},
		{"= 9", "= 8", "Max: value changed"},
		{"type Cost = unit.Cost", "type Cost unit.Cost", "Cost.String: removed"},
		{"low.Cost { return", "int64 { return", "m/high: Route: changed"},
	} {
		broken := loadText(t, strings.Replace(splitModule, c.from, c.to, 1))
		for name, before := range map[string][]*types.Package{"flat": flat, "split": split} {
			if got := strings.Join(breakingChanges(before, broken), "\n"); !strings.Contains(got, c.want) {
				t.Errorf("with %q for %q, against the %s module the guard says %q, want %q", c.to, c.from, name, got, c.want)
			}
		}
	}
}
