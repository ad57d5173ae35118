//go:build tools

package e2e

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

// inside returns the arguments that make `ip` run a command in a namespace.
func inside(netns string, command ...string) []string {
	return slices.Concat([]string{"netns", "exec", netns}, command)
}

// background is a program that ends no later than its test.
type background struct {
	t    *testing.T
	log  string
	stop func() // sends SIGTERM and waits
}

// startInside takes an empty netns for the sandbox's own.
func startInside(t *testing.T, netns string, command ...string) *background {
	t.Helper()
	log, err := os.Create(filepath.Join(t.TempDir(), "output"))
	must(t, err)
	defer log.Close()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, "ip", inside(netns, command...)...)
	if netns == "" {
		cmd = exec.CommandContext(ctx, command[0], command[1:]...)
	}
	cmd.Stdout = log
	cmd.Stderr = log
	cmd.WaitDelay = 5 * time.Second
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	must(t, cmd.Start())
	b := &background{t, log.Name(), func() {
		cancel()
		_ = cmd.Wait() // reports only the signal
	}}
	t.Cleanup(func() {
		b.stop()
		if t.Failed() {
			text := b.output()
			t.Logf("%s in %s wrote:\n%s", command[0], netns, text[max(0, len(text)-4000):])
		}
	})
	return b
}

func (b *background) output() string {
	b.t.Helper()
	text, err := os.ReadFile(b.log)
	must(b.t, err)
	return string(text)
}

func (b *background) await(text string) {
	b.t.Helper()
	eventually(b.t, func() error {
		if !strings.Contains(b.output(), text) {
			return fmt.Errorf("the program has not written %q", text)
		}
		return nil
	})
}

// roundTrips holds the times of answered pings, in milliseconds and in rising order.
type roundTrips []float64

func (r roundTrips) quantile(q float64) float64 { return r[int(q*float64(len(r)-1))] }

var echoTime = regexp.MustCompile(`time=([0-9.]+) ms`)

// systemPing fails only if nothing at all comes back.
func (l *lab) systemPing(from, to string, count int, gap time.Duration) roundTrips {
	l.t.Helper()
	return roundTripsIn(l.t, run(l.t, "ip", inside(l.netns(from), "ping", "-n", "-c", strconv.Itoa(count), "-i", fmt.Sprint(gap.Seconds()), to)...))
}

func roundTripsIn(t *testing.T, pings string) (times roundTrips) {
	t.Helper()
	for _, match := range echoTime.FindAllStringSubmatch(pings, -1) {
		ms, err := strconv.ParseFloat(match[1], 64)
		must(t, err)
		times = append(times, ms)
	}
	if len(times) == 0 {
		t.Fatalf("no round trip in:\n%s", pings)
	}
	slices.Sort(times)
	return times
}

func wantBetween(t *testing.T, what string, got, least, most float64) {
	t.Helper()
	report := t.Logf
	if !(least <= got && got <= most) {
		report = t.Errorf
	}
	report("%s: %.4g (want %.4g to %.4g)", what, got, least, most)
}
