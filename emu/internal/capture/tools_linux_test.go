//go:build tools

package capture

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

func TestToolsTagsAreRecordedAsTcpdumpDoes(t *testing.T) {
	p := newPair(t)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	var pcap bytes.Buffer
	tcpdump := exec.CommandContext(ctx, "tcpdump", "--immediate-mode", "-i", p.far.Name, "-c", strconv.Itoa(len(taggedFrames)), "-w", "-")
	tcpdump.Stdout = &pcap
	stderr, err := tcpdump.StderrPipe()
	must(t, err)
	must(t, p.Do(tcpdump.Start))
	for lines := bufio.NewScanner(stderr); lines.Scan() && !strings.Contains(lines.Text(), "listening on"); {
		t.Log(lines.Text())
	}
	ours := p.recordFar(t, taggedFrames)
	must(t, tcpdump.Wait())

	const fileHeader, frameHeader = 24, 16
	var theirs [][]byte
	for rest := pcap.Bytes()[fileHeader:]; len(rest) > 0; {
		end := frameHeader + binary.NativeEndian.Uint32(rest[8:])
		theirs = append(theirs, rest[frameHeader:end])
		rest = rest[end:]
	}
	if diff := cmp.Diff(theirs, ours); diff != "" {
		t.Errorf("tcpdump's frames and ours differ:\n%s", diff)
	}
}
