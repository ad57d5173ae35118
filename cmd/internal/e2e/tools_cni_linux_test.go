//go:build tools

package e2e

import (
	"debug/buildinfo"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/containernetworking/cni/pkg/types"
	current "github.com/containernetworking/cni/pkg/types/100"
)

// webLab has two ways from R1 to a server, whose node takes the given keys.
func webLab(t *testing.T, server string) *lab {
	return upText(t, fmt.Sprintf(`
nodes: {server: {kind: host, %s}, R1: {}, R2: {}, R3: {}}
links: [R1 R2, R2 server, R1 R3 2, R3 R2 2]`, server))
}

func webSite(t *testing.T) string { return filepath.Dir(writeFile(t, "index.html", "hello")) }

// fetchAcrossFailure fetches webLab's page before and after a link fails. Wget is a command that runs in the guest.
func (l *lab) fetchAcrossFailure(guest string, wget ...string) {
	l.t.Helper()
	args := slices.Concat(wget[1:], []string{"-qO-", fmt.Sprintf("http://%v/", l.node("server").Address)})
	fetchAlong := func(path string) {
		l.t.Helper()
		l.emu("wait")
		if page := run(l.t, wget[0], args...); page != "hello" {
			l.t.Errorf("the page is %q", page)
		}
		l.wantPath(guest + " " + path)
	}
	fetchAlong("R1 R2 server")
	l.emu("link", "R1", "R2", "down")
	fetchAlong("R1 R3 R2 server")
}

const tuning = `"type": "tuning", "sysctl": {"net.core.somaxconn": "77"}`

func TestToolsCNITool(t *testing.T) {
	needKernel(t)
	shieldVarLib(t)
	l := webLab(t, fmt.Sprintf("run: busybox httpd -f -h %s, ready: {tcp: 80}", webSite(t)))
	n := l.cniNetwork("web", "1.0.0", `"type": "loopback"`, l.plugin(`"to": "R1", "delay": "5ms", "mtu": 1400`), tuning)
	netns := l.sandboxNetns("a")

	result := decode[current.Result](t, n.tool("add", netns))
	guest := l.guestNames()[0]
	ours := result.IPs[len(result.IPs)-1]
	if len(result.Interfaces) != 2 || result.Interfaces[0].Name != "lo" || !result.IPs[0].Address.IP.IsLoopback() ||
		*ours.Interface != 1 || ours.Address.IP.String() != l.node(guest).Address.String() || ours.Gateway == nil || len(result.Routes) == 0 {
		t.Errorf("the result is %+v, and its last address %v", result, ours)
	}
	if tuned := run(t, "ip", inside(netns, "cat", "/proc/sys/net/core/somaxconn", "/sys/class/net/eth0/mtu")...); tuned != "77\n1400\n" {
		t.Errorf("the backlog and the MTU are %q", tuned)
	}
	if fastest := l.systemPing("R1", ours.Address.IP.String(), 1, 0)[0]; fastest < 10 {
		t.Errorf("a round trip over a delay of 5 ms took %v ms", fastest)
	}
	l.fetchAcrossFailure(guest, slices.Concat([]string{"ip"}, inside(netns, "busybox", "wget"))...)
	n.tool("check", netns)
	n.toolFails("already", "add", netns)
	l.wantGuestNames(guest)

	n.tool("del", netns)
	wantOnlyLoopback(t, netns)
	l.wantGuestNames()
	n.tool("del", netns)
	n.tool("add", netns)
	l.emu("down")
	wantOnlyLoopback(t, netns)
	n.tool("del", netns)
	n.tool("del", netns)
}

func TestToolsCNIPodman(t *testing.T) {
	t.Setenv("EMU_ENGINE", "podman")
	prepareEngine(t)
	// With a container among the lab's nodes, the plugin must work while its caller holds podman's locks.
	l := webLab(t, fmt.Sprintf(`image: %q, command: httpd -f -h /www, volumes: ["%s:/www:ro"], ready: {tcp: 80}`, testImage, webSite(t)))
	n := l.cniNetwork("web", "0.4.0", l.plugin(`"to": "R1", "delay": "5ms", "default-route": true`), tuning)
	settings := run(t, "cat", os.Getenv("CONTAINERS_CONF"))
	t.Setenv("CONTAINERS_CONF", writeFile(t, "containers.conf", fmt.Sprintf(`%s[network]
network_backend = "cni"
network_config_dir = %q
cni_plugin_dirs = [%q, %q]
`, settings, n.dir, binDir(), standardPlugins)))

	t.Cleanup(func() { _, _ = attempt("podman", "rm", "--force", "--time", "0", "client") }) // if the test failed
	run(t, "podman", "run", "--detach", "--pull", "never", "--name", "client", "--network", "web", testImage, "sleep", "1000")
	l.wantGuestNames("client")
	address := run(t, "podman", "inspect", "--format", "{{.NetworkSettings.Networks.web.IPAddress}}", "client")
	if want := fmt.Sprintln(l.node("client").Address); address != want {
		t.Errorf("podman has the address %q, and the lab %q", address, want)
	}
	inner := run(t, "podman", "exec", "client", "sh", "-c", "cat /proc/sys/net/core/somaxconn; busybox ip route")
	if !strings.HasPrefix(inner, "77\ndefault via ") {
		t.Errorf("the backlog and the routes are:\n%s", inner)
	}
	l.fetchAcrossFailure("client", "podman", "exec", "client", "wget")
	run(t, "podman", "rm", "--force", "--time", "0", "client")
	l.wantGuestNames()

	// This program needs the network from its first moment, and its own end causes the DEL.
	url := fmt.Sprintf("http://%v/", l.node("server").Address)
	if page := run(t, "podman", "run", "--rm", "--pull", "never", "--network", "web", testImage, "wget", "-qO-", url); page != "hello" {
		t.Errorf("the page is %q", page)
	}
	l.wantGuestNames()
	l.emu("wait")
}

func TestToolsCNICheck(t *testing.T) {
	needKernel(t)
	shieldVarLib(t)
	l := upText(t, "links: [A B]")
	// What a later plugin changes is no damage.
	n := l.cniNetwork("checked", "1.0.0", l.plugin(`"to": "A", "default-route": true`), `"type": "tuning", "mac": "02:00:00:00:00:77"`)
	netns := l.sandboxNetns("a")
	n.tool("add", netns)
	n.tool("check", netns)
	guest := l.guestNames()[0]
	l.emu("ping", "B", guest)
	l.emu("link", "A", guest, "down")
	n.tool("check", netns)

	// CHECK names the gravest damage, so each step here hides those before it.
	for _, step := range []struct{ damage, named string }{
		{"route delete default", "eth0 has lost the route to 0.0.0.0/0"},
		{"address flush dev eth0", "eth0 has lost the address"},
		{"link set eth0 address 02:00:00:00:00:78", "eth0 has the MAC address"},
		{"link set eth0 down", "eth0 is down"},
		{"link delete eth0", "eth0 is missing"},
	} {
		run(t, "ip", append([]string{"-n", netns}, strings.Fields(step.damage)...)...)
		n.toolFails(step.named, "check", netns)
	}
	l.emu("detach", guest)
	n.toolFails("is not attached", "check", netns)
	l.emu("down")
	n.toolFails("no lab is running", "check", netns)
}

// request is for a network of one plugin, under the newest version.
func (l *lab) request(command, network, fields string) cniRequest {
	return cniRequest{command: command, config: fmt.Sprintf(`"cniVersion": "1.1.0", "name": %q, %s`, network, l.plugin(fields))}
}

// on directs a request at a container whose id is its namespace's name.
func (r cniRequest) on(netns string) cniRequest {
	r.id = netns
	r.netns = "/run/netns/" + netns
	return r
}

func TestToolsCNITenAtOnce(t *testing.T) {
	l := upText(t, "nodes: {A: {}, B: {}, S: {kind: switch}}\nlinks: [A B, B S]")
	var namespaces []string
	for i := range 10 {
		namespaces = append(namespaces, l.sandboxNetns(fmt.Sprint("n", i)))
	}
	outputs := make([]string, len(namespaces))
	atOnce := func(command string) {
		var all sync.WaitGroup
		for i, netns := range namespaces {
			r := l.request(command, "many", fmt.Sprintf(`"to": %q`, []string{"A", "S"}[i%2])).on(netns)
			r.args = "IgnoreUnknown=1;K8S_POD_NAME=twin" // as pods of different Kubernetes namespaces may have
			all.Go(func() {
				out, failure := r.send()
				if failure != nil {
					t.Errorf("%s of %s: %v", command, netns, failure)
				}
				outputs[i] = out
			})
		}
		all.Wait()
		if t.Failed() {
			t.FailNow()
		}
	}
	atOnce("ADD")
	l.emu("wait")
	var addresses []string
	for i, out := range outputs {
		address := decode[current.Result](t, out).IPs[0].Address.IP.String()
		addresses = append(addresses, address)
		neighbour := namespaces[(i+1)%len(namespaces)]
		run(t, "ip", inside(neighbour, "ping", "-c", "1", address)...)
	}
	slices.Sort(addresses)
	if names := l.guestNames(); len(slices.Compact(addresses)) != 10 || len(names) != 10 || names[0] != "twin" {
		t.Errorf("the guests are %q, with the addresses %q", names, addresses)
	}
	atOnce("DEL")
	l.wantGuestNames()
	l.emu("wait")
}

func TestToolsCNICollectsGarbage(t *testing.T) {
	needKernel(t)
	shieldVarLib(t)
	l := upText(t, "links: [A B]")
	const to = `"to": "A"`
	byHand, kept, other, stale, vanished := l.sandboxNetns("a"), l.sandboxNetns("b"), l.sandboxNetns("c"), l.sandboxNetns("d"), l.sandboxNetns("e")
	l.emu("attach", byHand, "--to", "A", "--netns", byHand)
	l.request("ADD", "net2", to).on(other).succeeds(t)
	for _, netns := range []string{kept, stale, vanished} {
		l.request("ADD", "net", to).on(netns).succeeds(t)
	}
	run(t, "ip", "netns", "delete", vanished)

	l.request("GC", "net", fmt.Sprintf(`%s, "cni.dev/valid-attachments": [
		{"containerID": %q, "ifname": "eth0"}, {"containerID": %q, "ifname": "eth1"}]`, to, kept, stale)).succeeds(t)
	l.wantGuestNames(byHand, kept, other)
	wantOnlyLoopback(t, stale)

	n := l.cniNetwork("net", "1.1.0", l.plugin(to))
	n.tool("status", kept)
	n.tool("gc", kept) // which lists no attachment as valid
	l.wantGuestNames(byHand, other)

	run(t, "ip", "netns", "delete", other)
	withoutNetns := l.request("DEL", "net2", to)
	withoutNetns.id = other
	withoutNetns.succeeds(t)
	l.wantGuestNames(byHand)
	l.emu("wait")
	l.emu("down")
	n.tool("gc", kept)
}

// A lab without links has no relay until the plugin starts one.
func TestToolsCNIStartsTheRelay(t *testing.T) {
	l := upText(t, "nodes: {A: {}}")
	const fields = `"to": "A", "delay": "5ms"`
	netns := l.sandboxNetns("a")
	result := l.request("ADD", "net", fields).on(netns).succeeds(t)
	l.emu("ping", netns, "A")
	relay := l.status().WirePID
	if program, err := os.Readlink(fmt.Sprintf("/proc/%d/exe", relay)); err != nil || filepath.Base(program) != "emu-cni" {
		t.Fatalf("the relay's program is %q: %v", program, err)
	}
	status, check := l.request("STATUS", "net", fields), l.request("CHECK", "net", fields+`, "prevResult": `+result).on(netns)
	status.succeeds(t)
	check.succeeds(t)

	must(t, syscall.Kill(relay, syscall.SIGKILL))
	eventually(t, func() error {
		if l.status().WirePID != 0 {
			return fmt.Errorf("the relay %d lives", relay)
		}
		return nil
	})
	status.fails(t, 51, "relay")
	check.fails(t, 100, "relay")
	l.emu("down")
	status.fails(t, 50, "no lab is running")
}

func TestToolsCNIVersionsAndErrors(t *testing.T) {
	l := upText(t, "nodes: {A: {}, H: {kind: host}}\nlinks: [A H]")
	netns := l.sandboxNetns("a")
	under := func(version, command string) cniRequest {
		r := l.request(command, "net", `"to": "A", "dns": {"nameservers": ["10.0.0.53"]}`).on(netns)
		r.config = strings.Replace(r.config, "1.1.0", version, 1)
		return r
	}
	supported := under("1.1.0", "VERSION").succeeds(t)
	for version, mark := range map[string]string{"0.2.0": `"ip4"`, "0.3.1": `"version": "4"`, "1.1.0": `"mtu": 1500`} {
		out := under(version, "ADD").succeeds(t)
		if !strings.Contains(supported, version) || !strings.Contains(out, version) || !strings.Contains(out, mark) || !strings.Contains(out, "10.0.0.53") {
			t.Errorf("VERSION gives %s, and ADD under %s:\n%s", supported, version, out)
		}
		under(version, "DEL").succeeds(t)
	}
	under("2.0.0", "ADD").fails(t, types.ErrIncompatibleCNIVersion, "incompatible")
	under("1.1.0", "CHECK").fails(t, types.ErrInvalidNetworkConfig, "prevResult")

	for _, c := range []struct {
		fields string
		code   uint
		text   string
	}{
		{`"to": "A", "dealy": "5ms"`, types.ErrUnsupportedField, `"dealy": "5ms"`},
		{`"to": "A", "ipam": {"type": "host-local"}`, types.ErrUnsupportedField, "host-local"},
		{`"to": "A", "ipMasq": true`, types.ErrUnsupportedField, "ipMasq"},
		{`"to": 7`, types.ErrDecodingFailure, "to"},
		{`"delay": "5ms"`, types.ErrInvalidNetworkConfig, `needs "to"`},
		{`"to": "A", "lab": ""`, types.ErrInvalidNetworkConfig, `needs "lab"`},
		{`"to": "A", "rate": 10`, types.ErrInvalidNetworkConfig, "needs a unit"},
		{`"to": "A", "trace": "cell.up"`, types.ErrInvalidNetworkConfig, "absolute path"},
		{`"to": "H"`, types.ErrInvalidNetworkConfig, `no router or switch "H"`},
		{`"to": "A", "lab": "absent"`, types.ErrTryAgainLater, "no lab is running"},
	} {
		l.request("ADD", "net", c.fields).on(netns).fails(t, c.code, c.text)
		l.request("DEL", "net", c.fields).on(netns).succeeds(t)
	}
	l.request("STATUS", "net", `"to": "Z"`).fails(t, 50, `no router or switch "Z"`)

	add := under("1.1.0", "ADD")
	add.on("absent").fails(t, types.ErrUnknownContainer, "CNI_NETNS")
	run(t, "ip", "-n", netns, "link", "add", "eth0", "type", "veth", "peer", "name", "other")
	add.fails(t, types.ErrInternal, "has an interface eth0")
	under("1.1.0", "DEL").succeeds(t)
	run(t, "ip", "-n", netns, "link", "show", "eth0") // DEL leaves what is not emu's
	add.netns = writeFile(t, "plain", "")
	add.fails(t, types.ErrInvalidEnvironmentVariables, "CNI_NETNS")
	l.wantGuestNames()
}

func TestToolsCNIIsNotInEmu(t *testing.T) {
	needKernel(t)
	for program, want := range map[string]bool{"emu": false, "emu-dvd": false, "emu-cni": true} {
		info, err := buildinfo.ReadFile(filepath.Join(binDir(), program))
		must(t, err)
		if linked := strings.Contains(info.String(), "containernetworking/cni"); linked != want {
			t.Errorf("%s links the CNI library: %v", program, linked)
		}
	}
}
