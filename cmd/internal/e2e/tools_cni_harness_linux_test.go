//go:build tools

package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/containernetworking/cni/pkg/types"
)

// standardPlugins is where Debian has them.
const standardPlugins = "/usr/lib/cni"

func binDir() string { return filepath.Dir(emuBin()) }

// cniNetwork is a network's configuration, in a folder of its own.
type cniNetwork struct {
	*lab
	network, dir string
}

// plugin is the configuration of emu-cni for this lab, less its braces.
func (l *lab) plugin(fields string) string {
	return fmt.Sprintf(`"type": "emu-cni", "lab": %q, %s`, l.name, fields)
}

// cniNetwork chains plugins, each given as the fields of its configuration.
func (l *lab) cniNetwork(name, version string, plugins ...string) cniNetwork {
	list := fmt.Sprintf(`{"cniVersion": %q, "name": %q, "plugins": [{%s}]}`, version, name, strings.Join(plugins, "}, {"))
	return cniNetwork{l, name, filepath.Dir(writeFile(l.t, name+".conflist", list))}
}

func (n cniNetwork) attemptTool(command, netns string) (string, error) {
	return attempt("env", "NETCONFPATH="+n.dir, "CNI_PATH="+binDir()+":"+standardPlugins,
		filepath.Join(binDir(), "cnitool"), command, n.network, "/run/netns/"+netns)
}

// tool runs cnitool.
func (n cniNetwork) tool(command, netns string) string {
	n.t.Helper()
	out, err := n.attemptTool(command, netns)
	if err != nil {
		n.t.Fatal(err)
	}
	return out
}

func (n cniNetwork) toolFails(text, command, netns string) {
	n.t.Helper()
	if _, err := n.attemptTool(command, netns); err == nil || !strings.Contains(err.Error(), text) {
		n.t.Errorf("cnitool %s should fail with %q, but gave: %v", command, text, err)
	}
}

// sandboxNetns makes a namespace as a runtime would for a container, and returns its name.
func (l *lab) sandboxNetns(suffix string) string {
	name := "pod" + l.name + suffix
	run(l.t, "ip", "netns", "add", name)
	l.t.Cleanup(func() { _, _ = attempt("ip", "netns", "delete", name) }) // the test may have deleted it
	return name
}

// cniRequest is one call of the plugin with no runtime between.
type cniRequest struct {
	command, id, netns, args string
	// config holds the fields of the configuration.
	config string
}

// send returns the plugin's output, or the error that it printed.
func (r cniRequest) send() (string, *types.Error) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, filepath.Join(binDir(), "emu-cni"))
	cmd.Env = append(os.Environ(), "CNI_COMMAND="+r.command, "CNI_CONTAINERID="+r.id, "CNI_NETNS="+r.netns,
		"CNI_IFNAME=eth0", "CNI_ARGS="+r.args, "CNI_PATH="+binDir())
	var out bytes.Buffer
	cmd.Stdin = strings.NewReader("{" + r.config + "}")
	cmd.Stdout = &out
	cmd.Stderr = &out
	cmd.WaitDelay = 10 * time.Second // Run fails if a process that the plugin started keeps its pipes
	err := cmd.Run()
	if err == nil {
		return out.String(), nil
	}
	var printed types.Error
	if json.Unmarshal(out.Bytes(), &printed) != nil || printed.Code == 0 {
		printed.Msg = fmt.Sprint(err, ": ", &out)
	}
	return "", &printed
}

func (r cniRequest) succeeds(t *testing.T) string {
	t.Helper()
	out, failure := r.send()
	if failure != nil {
		t.Fatalf("%+v: %v", r, failure)
	}
	return out
}

func (r cniRequest) fails(t *testing.T, code uint, text string) {
	t.Helper()
	if _, failure := r.send(); failure == nil || failure.Code != code || !strings.Contains(failure.Msg, text) {
		t.Errorf("%+v should fail with code %d and %q, but gave %#v", r, code, text, failure)
	}
}

// guestNames are sorted.
func (l *lab) guestNames() (names []string) {
	l.t.Helper()
	running := l.open()
	guests, err := running.Guests(l.t.Context())
	must(l.t, err)
	for _, guest := range guests {
		names = append(names, guest.Name)
	}
	slices.Sort(names)
	return names
}

func (l *lab) wantGuestNames(want ...string) {
	l.t.Helper()
	if got := l.guestNames(); !slices.Equal(got, want) {
		l.t.Fatalf("the guests are %q, want %q", got, want)
	}
}

func wantOnlyLoopback(t *testing.T, netns string) {
	t.Helper()
	if links := run(t, "ip", "-n", netns, "-brief", "link"); strings.Count(links, "\n") != 1 {
		t.Errorf("%s still has:\n%s", netns, links)
	}
}
