//go:build tools

package e2e

import (
	"os"
	"testing"
)

func TestToolsFRRSpeaksRIP(t *testing.T) {
	needKernel(t)
	t.Parallel()
	other, near := newSpeaker(t, 1), newSpeaker(t, 2)
	near.connect(other, "wire", 1)
	other.startFRR("ripd", "router rip\nnetwork wire\nredistribute connected")
	startInside(t, near.netns, os.Getenv("EMU_DVD_BIN"), "--protocol", "rip", "--announce", near.prefixes()[0], "wire")
	near.awaitCount(other.prefixes()[0], 1)
	other.awaitCount(near.prefixes()[0], 1)
}
