//go:build tools

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// frr is FRR's zebra and one routing daemon, in a speaker's namespace. Their
// sockets are in the sandbox's own /run, and they read no configuration file.
type frr struct {
	speaker       *speaker
	dir           string
	zebra, daemon *background
}

// startFRR starts zebra and a daemon, such as "ripd" or "babeld", and gives them
// a configuration of one command a line.
func (s *speaker) startFRR(daemon, config string) *frr {
	s.t.Helper()
	f := &frr{speaker: s, dir: filepath.Join("/run/frr", s.netns)}
	run(s.t, "install", "-d", "-o", "frr", "-g", "frr", "/run/frr", f.dir)
	must(s.t, os.WriteFile(filepath.Join(f.dir, "vtysh.conf"), nil, 0o644))
	f.zebra = f.start("zebra")
	f.daemon = f.start(daemon)
	f.configure(config)
	return f
}

// start waits until the program answers vtysh.
func (f *frr) start(program string) *background {
	t := f.speaker.t
	t.Helper()
	// FRR keeps crash logs in /var/tmp. The mount lasts as long as this `ip netns exec`.
	b := startInside(t, f.speaker.netns, "sh", "-ec", `mount -t tmpfs tmpfs /var/tmp; exec "$@"`, "sh",
		filepath.Join("/usr/lib/frr", program), "--pathspace", f.speaker.netns, "--config_file", os.DevNull,
		"--vty_port", "0", "--log", "stdout", "--log-level", "warnings")
	eventually(t, func() error {
		if _, err := os.Stat(filepath.Join(f.dir, program+".vty")); err != nil {
			return fmt.Errorf("%s has not started: %w", program, err)
		}
		_, err := attempt("vtysh", f.vtyshArgs("--daemon", program, "--command", "show version")...)
		return err
	})
	return b
}

func (f *frr) vtyshArgs(args ...string) []string {
	return slices.Concat([]string{"--vty_socket", f.dir, "--config_dir", f.dir, "--histfile", os.DevNull}, args)
}

// vtysh runs commands in order, and returns their output.
func (f *frr) vtysh(commands ...string) string {
	f.speaker.t.Helper()
	var args []string
	for _, command := range commands {
		args = append(args, "--command", command)
	}
	return run(f.speaker.t, "vtysh", f.vtyshArgs(args...)...)
}

// configure adds to the configuration, one command a line.
func (f *frr) configure(config string) {
	f.speaker.t.Helper()
	f.vtysh(strings.Split("configure terminal\n"+strings.TrimSpace(config), "\n")...)
}
