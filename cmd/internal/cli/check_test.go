package cli

import (
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestCheckScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:  "testdata/check",
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"cmpwords": wantSameWords},
	})
}
