package kind

import (
	"os"
	"path/filepath"
	"testing"

	"emu/emu/internal/spec"
	"emu/topo"
)

func TestAKatharaMachineHasAMarker(t *testing.T) {
	folder := t.TempDir()
	for name, text := range map[string]string{"lab.conf": "a[0]=L\nb[0]=L\n", "a.startup": "true\n"} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	topology, err := topo.Load(folder)
	if err != nil {
		t.Fatal(err)
	}
	topology.AllowScripts()
	plan, err := topology.Plan(nil)
	if err != nil {
		t.Fatal(err)
	}
	lab := specify(spec.Wanted{Topology: topology, Plan: plan})
	if got := lab.Nodes[0].Program.Marker; got != "/hostlab/.finished" {
		t.Errorf("the marker is %q", got)
	}
}

func TestOnlyAFileThatTheScriptRemovesFirstIsAMarker(t *testing.T) {
	ready := &topo.Ready{Run: "cat /done"}
	for _, c := range []struct {
		commands []string
		want     string
	}{
		{[]string{"rm -f /done", "touch /done"}, "/done"},
		{[]string{"rm -f /done /other"}, "/done"},
		{[]string{"rm -f /done.old"}, ""},
		{[]string{"cp /done /kept", "rm -f /done"}, ""},
		{nil, ""},
	} {
		if got := marker(c.commands, ready); got != c.want {
			t.Errorf("%q has the marker %q, want %q", c.commands, got, c.want)
		}
	}
}
