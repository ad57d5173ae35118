package scenario

import (
	"os"
	"strings"
	"testing"
)

func TestOutputIsBoundedAndDoesNotWaitForAServer(t *testing.T) {
	for _, serverStays := range []bool{false, true} {
		pipe, input, err := os.Pipe()
		if err != nil {
			t.Fatal(err)
		}
		defer pipe.Close()
		defer input.Close()
		finish := collect(pipe)
		if _, err := input.WriteString(strings.Repeat("x", 3*maxOutput)); err != nil {
			t.Fatal(err)
		}
		if !serverStays {
			_ = input.Close()
		}
		text, ended := finish()
		if text != strings.Repeat("x", maxOutput)+"\n(the rest was discarded)\n" || ended == serverStays {
			t.Errorf("with a server %v: kept %d bytes, ended %v", serverStays, len(text), ended)
		}
	}
}
