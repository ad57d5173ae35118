package emutest_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"emu/emu"
	"emu/emu/emutest"
)

func needKernel(t *testing.T) {
	if os.Getenv("EMU_KERNEL_TESTS") != "1" {
		t.Skip("needs the sandbox: run `make test`")
	}
}

func TestLabsRunSideBySideAndAreRemoved(t *testing.T) {
	needKernel(t)
	t.Run("both", func(t *testing.T) {
		a := emutest.UpFile(t, "../../examples/ring.yaml")
		b := emutest.UpFile(t, "../../examples/ring.yaml")
		if names, err := emu.Labs(); err != nil || len(names) != 2 || !slices.Contains(names, a.Name()) || !slices.Contains(names, b.Name()) {
			t.Errorf("the labs are %v, %v", names, err)
		}
		// Each has its own ports.
		for _, lab := range []*emu.Lab{a, b} {
			conn, err := lab.ListenPacket(t.Context(), "n1", "udp", "n1:53")
			if err != nil {
				t.Fatal(err)
			}
			defer conn.Close()
		}
		if _, err := a.Dial(t.Context(), "n1", "tcp", "nowhere:80"); err == nil || !strings.Contains(err.Error(), `has no node "nowhere"`) {
			t.Errorf("an unknown name gave %v", err)
		}
	})
	if names, err := emu.Labs(); err != nil || len(names) != 0 {
		t.Errorf("left behind: %v, %v", names, err)
	}
}

// TestFromAnotherModule runs testdata/client, which `make test` has built as a
// module of its own, with nothing on its PATH.
func TestFromAnotherModule(t *testing.T) {
	needKernel(t)
	cmd := exec.Command(filepath.Join(filepath.Dir(os.Getenv("EMU_BIN")), "client.test"), "-test.v")
	cmd.Env, cmd.Dir = []string{}, t.TempDir()
	if out, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(out), "PASS: TestFailover") {
		t.Errorf("%v\n%s", err, out)
	}
}
