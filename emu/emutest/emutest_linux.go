package emutest

import (
	"context"
	"crypto/rand"
	"log"
	"os"
	"strings"
	"testing"

	"emu/emu"
	"emu/topo"
)

// Main, called from TestMain, lets an ordinary user run the tests; see [emu.Rootless].
func Main(m *testing.M) {
	if err := emu.Rootless(true); err != nil {
		log.Fatal(err)
	}
	os.Exit(m.Run())
}

// Up starts a lab from a topology's text, and returns once it has converged.
// It fails the test if it cannot.
func Up(t testing.TB, topology string) *emu.Lab {
	t.Helper()
	parsed, err := topo.Parse("topology", []byte(topology))
	if err != nil {
		t.Fatal(err)
	}
	return start(t, parsed)
}

// UpFile is like [Up], for a file in any format that emu reads.
func UpFile(t testing.TB, path string) *emu.Lab {
	t.Helper()
	loaded, err := topo.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	return start(t, loaded)
}

// start gives the lab a random name, so that tests can run side by side.
func start(t testing.TB, topology *topo.Topology) *emu.Lab {
	t.Helper()
	topology.Name = "test-" + strings.ToLower(rand.Text()[:10])
	lab, err := emu.Up(t.Context(), topology, emu.Options{New: true, Notify: func(message string) { t.Log(message) }})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := lab.Down(context.Background()); err != nil {
			t.Error(err)
		}
	})
	return lab
}
