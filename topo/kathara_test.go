package topo_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"emu/topo"
)

// writeLab makes a lab's folder. A text that starts with "->" is the target of a symbolic link.
func writeLab(t *testing.T, files map[string]string) string {
	t.Helper()
	folder := filepath.Join(t.TempDir(), "my.lab")
	for name, text := range files {
		path := filepath.Join(folder, name)
		err := os.MkdirAll(filepath.Dir(path), 0o755)
		if target, isLink := strings.CutPrefix(text, "->"); err == nil && isLink {
			err = os.Symlink(target, path)
		} else if err == nil {
			err = os.WriteFile(path, []byte(text), 0o644)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return folder
}

func loadLab(t *testing.T, path string) (*topo.Topology, *topo.Plan) {
	t.Helper()
	topology, err := topo.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	p, err := topology.Plan(nil)
	if err != nil {
		t.Fatal(err)
	}
	return topology, p
}

// describeEnds lists a plan's links, as in "a:eth0 b:eth1".
func describeEnds(p *topo.Plan) string {
	var links []string
	for _, l := range p.Links {
		a, b := l.Ends[0], l.Ends[1]
		links = append(links, fmt.Sprintf("%s:%s %s:%s", p.Nodes[a.Node].Name, a.Interface, p.Nodes[b.Node].Name, b.Interface))
	}
	return strings.Join(links, ", ")
}

const sampleLabConf = `LAB_DESCRIPTION="Ann's "first" lab"
LAB_WEB=http://example.org/?a=b
  # a comment
r1[3]="B/02:00:00:00:00:AB"   # the uplink
r1[0]='A'
r1[image]="kathara/frr"
r1[sysctl]="net.ipv4.ip_forward=0"
r1[env]="GREETING=a # b=c"
r1[exec]="echo 'it' "is" up"
r2 [ eth0 ] = B # Netkit
r2[1]=r1
r2[ipv6]=False
pc1[0]=A
pc2[0]=A
pc2[1]=twice
pc2[2]=twice
`

func TestKatharaDomainsAndOptions(t *testing.T) {
	const want = "r1:eth0 A:eth0, pc1:eth0 A:eth1, pc2:eth0 A:eth2, r1:eth3 r2:eth0, r2:eth1 r1-2:eth0, pc2:eth1 twice:eth0, pc2:eth2 twice:eth1"
	for _, conf := range []string{sampleLabConf, "\ufeff" + strings.ReplaceAll(sampleLabConf, "\n", " \r\n")} {
		_, p := loadLab(t, filepath.Join(writeLab(t, map[string]string{"lab.conf": conf}), "lab.conf"))
		if got := describeEnds(p); got != want {
			t.Errorf("the links are %s", got)
		}
		r1, r2, pc1, hub := p.Nodes[0], p.Nodes[1], p.Nodes[2], p.Nodes[4]
		got := fmt.Sprintln(p.Name, p.Routing.Expect, p.Links[3].Ends[0].MAC, p.Links[3].Shaping.Delay, r1.PreferredImage, pc1.PreferredImage,
			r1.Env, r1.Sysctls["net.ipv4.ip_forward"], r2.Sysctls["net.ipv6.conf.all.disable_ipv6"], hub.Hub, pc1.Host)
		if want := "my.lab none 02:00:00:00:00:ab 0s kathara/frr kathara/base map[GREETING:a # b=c] 0 1 true true\n"; got != want {
			t.Errorf(" got %swant %s", got, want)
		}
		for _, n := range p.Nodes[:4] {
			if !n.Manual || !n.Throwaway || n.Address.IsValid() {
				t.Errorf("%s is not left to its scripts: %+v", n.Name, n)
			}
		}
	}
}

func TestKatharaScriptsWaitToBeAllowed(t *testing.T) {
	topology, p := loadLab(t, writeLab(t, map[string]string{"lab.conf": "a[0]=A\nb[0]=A", "a.startup": "true"}))
	if text, _ := converted(t, topology); strings.Contains(text, "run:") || !strings.Contains(fmt.Sprint(p.Warnings), "--run-scripts") {
		t.Errorf("the warnings are %q, for\n%s", p.Warnings, text)
	}
	topology.AllowScripts()
	p, err := topology.Plan(nil)
	if err != nil {
		t.Fatal(err)
	}
	if a, b := p.Nodes[0], p.Nodes[1]; !strings.Contains(fmt.Sprint(a.Run), "/hostlab/a.startup") || a.Ready == nil || b.Run != nil || p.Warnings != nil {
		t.Errorf("a is %+v, b is %+v, and the warnings are %q", a, b, p.Warnings)
	}
}

func TestKatharaNamesWhatItCannotHonour(t *testing.T) {
	folder := writeLab(t, map[string]string{
		"lab.conf": "machines=\"a b\"\na[0]=tap,10.0.0.1,10.0.0.2\na[bridged]=true\nb[bridged]=false\na[mem]=64m\nb[mem]=64\nb[cpus]=1\nb[port]=80\nb[con0]=xterm\nc[0]=A",
		"lab.dep":  "a: b", "lab.ext": "A enp1s0", "a.shutdown": "", "slides/1.txt": "",
		"shared/etc/motd": "all", "shared/etc/issue": "all", "a/etc/motd": "a", "a/etc/twin": "->motd", "a/proc/x": "",
		"a/etc/absolute": "->/etc/passwd", "a/root": "->../..", "b": "->/etc", "b.startup": "->/etc/passwd",
	})
	_, p := loadLab(t, folder)
	for _, want := range [][2]string{
		{"a tap", "a[0]"}, {"ignored bridged", "a"}, {"ignored mem", "a, b"}, {"ignored cpus", "b"}, {"ignored port", "b"},
		{"ignored options", "b[con0]"}, {"left out machines", "c"}, {"ignored the order", "lab.dep"}, {"ignored external", "lab.ext"},
		{"shutdown", "a.shutdown"}, {"ignored folders", "slides"}, {"/shared", "a, b"}, {"ignored files", "a/proc/x"},
		{"ignored links", "a/etc/absolute, a/root, b, b.startup"},
	} {
		if !slices.ContainsFunc(p.Warnings, func(w string) bool { return strings.HasPrefix(w, want[0]) && strings.HasSuffix(w, ": "+want[1]) }) {
			t.Errorf("no warning is %q in\n%s", want, strings.Join(p.Warnings, "\n"))
		}
	}
	for target, want := range map[string]string{"/etc/motd": "a", "/etc/twin": "a", "/etc/issue": "all", "/shared/etc/motd": "all", "/hostlab/a/etc/motd": "a"} {
		if text, err := os.ReadFile(p.Nodes[0].Files[target]); string(text) != want {
			t.Errorf("%s holds %q: %v", target, text, err)
		}
	}
	for _, n := range p.Nodes {
		for target, source := range n.Files {
			if text, _ := os.ReadFile(source); len(text) > len("all") {
				t.Errorf("%s of %s is from outside the lab", target, n.Name)
			}
		}
	}
}

func TestKatharaMachinesWithoutLabConf(t *testing.T) {
	_, p := loadLab(t, writeLab(t, map[string]string{"a.startup": "", "b/etc/motd": "", "shared.startup": "", ".git/etc/x": ""}))
	if len(p.Nodes) != 2 || p.Nodes[0].Name != "a" || p.Nodes[1].Name != "b" {
		t.Errorf("the nodes are %+v", p.Nodes)
	}
}

func TestKatharaErrors(t *testing.T) {
	var tooManyPorts strings.Builder
	for i := range 1024 {
		fmt.Fprintf(&tooManyPorts, "a[%d]=A\n", i)
	}
	for conf, want := range map[string]string{
		"# nothing":                     "the lab has no machines",
		"a[0]=A\na 0 A":                 "lab.conf:2:1: \"a 0 A\" is no assignment",
		"colour=red":                    "lab.conf:1:1: \"colour\" is neither",
		"a[0]=\"A":                      "lab.conf:1:6: the value does not end",
		"a[0]=":                         "lab.conf:1:6: a[0] has no value",
		"a[0]=“A”":                      "lab.conf:1:6: \"“A”\" is not a collision domain",
		"a[0]=A\na[00]=B":               "lab.conf:2:7: line 1 has given a its interface 0 already",
		"a[10000]=A":                    "lab.conf:1:10: interface 10000",
		"../a[0]=A":                     "lab.conf:1:1: machine name",
		"shared[0]=A":                   "lab.conf:1:1: \"shared\" has a meaning",
		"a[0]=A/02:00":                  "lab.conf:1:6: MAC address",
		"a[0]=A/01:00:00:00:00:01":      "lab.conf:1:6: MAC address 01:00:00:00:00:01 is a multicast",
		"a[0]=A\na[image]=--privileged": "lab.conf:2:10: node a: image",
		"a[sysctl]=kernel.hostname=x":   "lab.conf:1:11: node a: sysctl \"kernel.hostname\"",
		"a[sysctl]=net./../kernel/x=1":  "lab.conf:1:11: node a: sysctl",
		"a[env]=EMU_OWNER=x":            "lab.conf:1:8: node a: env EMU_OWNER",
		"a[ipv6]=perhaps":               "lab.conf:1:9: \"perhaps\" is neither true nor false",
		"->/etc/passwd":                 "is neither a file nor a link to one in the lab",
		tooManyPorts.String():           "1023",
		strings.Repeat("#", 8<<20+1):    "over the limit of 8 MiB",
	} {
		if _, err := topo.Load(writeLab(t, map[string]string{"lab.conf": conf})); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s\n got %v\nwant %s", conf, err, want)
		}
	}
}

func TestKatharaIsNotSimulated(t *testing.T) {
	var refusal error
	for _, err := range topo.Stages(writeLab(t, map[string]string{"lab.conf": sampleLabConf})) {
		refusal = err
	}
	if refusal == nil || !strings.Contains(refusal.Error(), "is a Kathará lab") {
		t.Errorf("got %v, want an error that names the format", refusal)
	}
}

// FuzzKathara wants whatever is read to convert to the same plan.
func FuzzKathara(f *testing.F) {
	for _, conf := range append(samples(f, "../examples/kathara/*/lab.conf"), sampleLabConf, "machines=r1\nr1[0]=tap,1,2") {
		f.Add(conf)
	}
	f.Fuzz(func(t *testing.T, conf string) {
		topology, err := topo.Load(writeLab(t, map[string]string{"lab.conf": "\n" + conf, "r1.startup": "true\r\n", "r1/etc/it's": ""}))
		if err != nil {
			return
		}
		topology.AllowScripts()
		if _, err := topology.Plan(nil); err == nil {
			converted(t, topology)
		}
	})
}
