package state

import (
	"encoding/json"
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// TestSavedStateOpensWhole must pass with this file for good: a lab may be
// running while emu is upgraded.
func TestSavedStateOpensWhole(t *testing.T) {
	saved, err := os.ReadFile("testdata/version1.json")
	if err != nil {
		t.Fatal(err)
	}
	s, err := decode(saved)
	if err != nil {
		t.Fatal(err)
	}
	again, err := json.Marshal(s)
	var want, got map[string]any
	if err := errors.Join(err, json.Unmarshal(saved, &want), json.Unmarshal(again, &got)); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want, got); diff != "" || len(got) == 0 {
		t.Errorf("the state has changed:\n%s", diff)
	}
	if _, err := decode([]byte(`{"version": 3, "plan": 1}`)); err == nil || !strings.Contains(err.Error(), "a newer emu") {
		t.Errorf("a later format gave %v", err)
	}
}
