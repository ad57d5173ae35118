//go:build tools

package e2e

import (
	"path/filepath"
	"testing"
)

// TestToolsExamples runs the scenario of each example that has a folder of its own.
func TestToolsExamples(t *testing.T) {
	for _, name := range []string{"dhcp", "home", "regions", "fat-tree"} {
		t.Run(name, func(t *testing.T) {
			t.Log(newLab(t).emu("test", example(filepath.Join(name, "scenario.yaml"))))
		})
	}
}
