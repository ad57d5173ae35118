package topo_test

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"

	"emu/topo"
)

func parse(t testing.TB, text string) *topo.Topology {
	t.Helper()
	topology, err := topo.Parse("t.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return topology
}

func plan(t testing.TB, text string, previous *topo.Plan) *topo.Plan {
	t.Helper()
	p, err := parse(t, text).Plan(previous)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || err.Error() != want {
		t.Errorf("\n got %v\nwant %s", err, want)
	}
}

func examples(t testing.TB) []string {
	t.Helper()
	return matches(t, "../examples/*.yaml")
}

func TestExamplesLoad(t *testing.T) {
	for _, file := range examples(t) {
		topology, err := topo.Load(file)
		if err != nil {
			t.Fatal(err)
		}
		if p, err := topology.Plan(nil); err != nil {
			t.Error(err)
		} else if len(p.Warnings) > 0 {
			t.Errorf("%s: %q", file, p.Warnings)
		}
	}
}

func TestLoadStandardInput(t *testing.T) {
	f, err := os.Open("../examples/ring.yaml")
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	stdin := os.Stdin
	os.Stdin = f
	defer func() { os.Stdin = stdin }()
	if topology, err := topo.Load("-"); err != nil || len(topology.Links) != 5 {
		t.Errorf("got %+v, %v; want the ring", topology, err)
	}
}

func TestDefaultName(t *testing.T) {
	for file, want := range map[string]string{
		"labs/ring.yaml":        "ring",
		"My Lab (2).yml":        "My-Lab-2",
		"-x.v2.yaml":            "x.v2",
		"сеть.yaml":             "lab",
		strings.Repeat("a", 70): strings.Repeat("a", 63),
	} {
		if got, err := topo.Parse(file, []byte("links: [A B]")); err != nil || got.Name != want {
			t.Errorf("%s: got %+v, %v; want the name %s", file, got, err, want)
		}
	}
}

func TestNodesAreStringsInOrder(t *testing.T) {
	for text, want := range map[string]string{
		"links: [Y no, {ends: [007, 1.0]}, {ends: [null, true]}]": "[{Y} {no} {007} {1.0} {null} {true}]",
		"links: [A B]\nnodes: [C, B, A]":                          "[{C} {B} {A}]",
		"nodes:\n  007:\n  A: {}":                                 "[{007} {A}]",
	} {
		var names []string
		for _, n := range parse(t, text).Nodes {
			names = append(names, "{"+n.Name+"}")
		}
		if got := fmt.Sprint(names); got != want {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

func TestMerges(t *testing.T) {
	p := plan(t, `links:
  - {ends: [A, B], <<: &slow {delay: 20ms, loss: 1%}}
  - &thin {ends: [B, C], rate: 1mbit, delay: 5ms}
  - {loss: 2%, <<: [*slow, *thin], ends: [C, D]}
  - *thin`, nil)
	var got []string
	for _, l := range p.Links {
		got = append(got, l.Shaping.String())
	}
	want := []string{"delay 20ms loss 1%", "delay 5ms rate 1mbit", "delay 20ms loss 2% rate 1mbit", "delay 5ms rate 1mbit"}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const clean = "# Zürich\nlinks:\n  - A B 2\n\n  - {ends: [B, C], rate: 10 Mbps}\n"
	wide := func(order binary.AppendByteOrder, text string) string {
		var data []byte
		for _, unit := range utf16.Encode([]rune(text)) {
			data = order.AppendUint16(data, unit)
		}
		return string(data)
	}
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	for name, text := range map[string]string{
		"BOM":              "\ufeff" + clean,
		"CRLF":             crlf,
		"CR":               strings.ReplaceAll(clean, "\n", "\r"),
		"UTF-16LE":         wide(binary.LittleEndian, "\ufeff"+crlf),
		"UTF-16BE":         wide(binary.BigEndian, "\ufeff"+clean),
		"UTF-16, no BOM":   wide(binary.LittleEndian, clean),
		"tabs":             strings.NewReplacer("  ", "\t", " ", "\t").Replace(clean),
		"no-break spaces":  strings.ReplaceAll(clean, " ", "\u00a0"),
		"trailing blanks":  strings.ReplaceAll(clean, "\n", " \t\n"),
		"no final newline": strings.TrimSpace(clean),
		"document markers": "---\n" + clean + "---\n",
	} {
		t.Run(name, func(t *testing.T) {
			if got, want := plan(t, text, nil), plan(t, clean, nil); !cmp.Equal(got.Links, want.Links, addresses) {
				t.Errorf("got %+v, want %+v", got.Links, want.Links)
			}
		})
	}
}

const forms = `"A B 2" or {ends: [A, B], cost: 2}`

var badFiles = []struct{ text, want string }{
	{"", `1:1: the topology is empty; add "links:" with lines such as "- A B 2"`},
	{"- A B 2", `1:1: expected a topology: "links:" and then lines such as "- A B 2"`},
	{"links: [A B]\n---\nlinks: [C D]", `2:1: a second YAML document starts here; keep one topology in a file`},
	{"# Z\xfcrich", `1:4: byte 0xFC is not UTF-8; save the file as UTF-8`},
	{"PK\x03\x04", `1:1: the file is a ZIP archive, such as a workbook (.xlsx, .ods) or a Gephi project; unpack it, or export its links as CSV`},
	{"ab\x03", `1:3: control character U+0003 is not text; save the file as plain UTF-8`},
	{"links:\n  - A B\n\t- B C", `3:1: a tab makes the indentation unclear; indent with spaces`},
	{"name: x\nlinks:\n  - A B\n  - {ends: [B, C]\n  - C D\n  - D E",
		`4:3: invalid YAML (did not find expected ',' or '}'); check this line's indentation, brackets and quotes`},
	{"# x\nname: x\nlinks:\n  - A B\n  - B C\n - C D\n  - D E",
		`6:2: invalid YAML (did not find expected key); check this line's indentation, brackets and quotes`},
	{"```yaml\nlinks: [A B]\n```", "1:1: a Markdown fence is not part of the topology; remove the lines of ```"},
	{"# *a\nlinks: [*a]", `2:9: alias *a has no anchor; put &a on an earlier value`},
	{"links: [&a {<<: *a}]", `1:9: merges nest more than 16 deep, or in a circle; write the keys out`},
	{"links: [{<<: x}]", `1:14: "<<" merges only mappings; point it at one such as &slow {delay: 20ms}`},
	{"link: [A B]", `1:1: unknown key "link"; did you mean "links"?`},
	{"colour: red", `1:1: unknown key "colour"; use one of name, cost-unit, ipv6, seed, defaults, routing, nodes, links`},
	{"links: [{ends: [A, B], dealy: 1ms}]", `1:24: unknown key "dealy"; did you mean "delay"?`},
	{"links: [{ends: [A, B], bandwidth: 1}]", `1:24: unknown key "bandwidth"; did you mean "rate"?`},
	{"links: [{ends: [A, B], cost:2}]", `1:24: "cost:2" needs a space after the colon; write "cost: 2"`},
	{"links: [{ends: [A, B], delay: 1,5ms}]", `1:33: a comma cuts "5ms" off the value before it; write numbers as 1.5 or 1500`},
	{"links: [A B]\nlinks: [C D]", `2:1: "links" is already given on line 1; remove one of the two`},
	{"name:", `1:6: name has no value; give one or remove it`},
	{"name: [a]", `1:7: name must be a single value, not a list or a mapping`},
	{"name: ../x", `1:7: lab name "../x" contains '/'; use ASCII letters, digits, '_', '.' and '-'`},
	{"cost-unit: 1", `1:12: cost-unit "1" needs a unit, such as 10ms`},
	{"routing: babel", `1:10: expected routing settings, such as {protocol: babel, interval: 1s}`},
	{"routing: {protocol: isis}", `1:21: protocol "isis" is not supported; use babel, rip or ospf`},
	{"routing: {interval: 0}", `1:21: interval "0" is out of range; use 10ms to 60s`},
	{"routing: {interval: 15ms}", `1:21: interval "15ms" is not a whole number of centiseconds; use a multiple of 10ms`},
	{"nodes: A B", `1:8: expected a list of nodes, such as [A, B, C]`},
	{"nodes: [A, B, A]", `1:15: node "A" is declared twice; remove or rename one`},
	{"nodes: {A: {x: 1}}", `1:13: unknown key "x"; use one of kind, daemon, run, label, location, endpoint, image, command, env, volumes, subnet, stp, addressing, announce, files, private, root, config, ready, hub, sysctl, prefer-image`},
	{"nodes: ['']", `1:9: node name is empty; give one`},
	{"nodes: [" + strings.Repeat("a", 64) + "]", `1:9: node name "` + strings.Repeat("a", 64) + `" has 64 characters; use at most 63`},
	{"nodes: [oslo, rome]\nlinks:\n  - oslo  roem", `3:11: node "roem" is not in nodes; did you mean "rome"?`},
	{"nodes: [A, B]\nlinks: [{ends: [A, C]}]", `2:20: node "C" is not in nodes; add it there`},
	{"links:\n  A B 2", `2:3: expected a list of links; start each with a dash and a space, as in "- A B 2"`},
	{"links: [[A, B]]", `1:9: expected a link: ` + forms},
	{"links: [A-B]", `1:9: link "A-B" needs two ends; write ` + forms},
	{"links:\n  - A B 2\n    B C 1", `3:5: unexpected "B" after a link's ends and cost; write ` + forms},
	{"links: [{cost: 1}]", `1:9: the link has no ends; add "ends: [A, B]"`},
	{"links: [{ends: [A]}]", `1:16: ends must be a list of two nodes, such as [A, B]`},
	{"links: [A A]", `1:11: node "A" is linked to itself; name two different nodes`},
	{`links: [&A "A A"]`, `1:15: node "A" is linked to itself; name two different nodes`},
	{"links: [A -B]", `1:11: node name "-B" starts with '-'; start with a letter, a digit or '_'`},
	{"links: [A Zürich]", `1:11: node name "Zürich" contains 'ü'; use ASCII letters, digits, '_', '.' and '-'`},
	{"links:\n  - r0 0 0", `2:10: cost "0" is out of range; use 0.01 to 1000000000`},
	{"links: [{ends: [A, B], rate: 10}]", `1:30: rate "10" needs a unit, such as 10mbit`},
	{"links: [{ends: [A, B], jitter: 2ms}]", `1:32: jitter 2ms exceeds the link's delay of 1ms; lower the jitter or raise the delay`},
	{"links: [{ends: [A, B], queue: 5}]", `1:31: queue needs a rate, since packets wait only for a rate limit; give a rate or remove the queue`},
}

func TestParseErrors(t *testing.T) {
	for _, c := range badFiles {
		_, err := topo.Parse("t.yaml", []byte(c.text))
		wantError(t, err, "t.yaml:"+c.want)
	}
}

func TestLimits(t *testing.T) {
	bomb := "links:\n  - &m0 {ends: [A, B]}\n"
	for i := range 9 {
		bomb += fmt.Sprintf("  - &m%d {<<: [%s]}\n", i+1, strings.Repeat(fmt.Sprintf("*m%d,", i), 10))
	}
	for want, text := range map[string]string{
		"over the limit of 8 MiB":             strings.Repeat("#", 8<<20+1),
		"over the limit of 256 bytes":         "name: " + strings.Repeat("a", 257),
		"more than the limit of 100000 links": "links:\n" + strings.Repeat("- A B\n", 100_001),
		"more than 65024 nodes":               line(65025),
		"aliases expand to more than":         bomb,
		"exceeded max depth":                  strings.Repeat("[", 20_000),
	} {
		if _, err := topo.Parse("t.yaml", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

// FuzzParse checks that every refusal has a position, and that whatever is
// accepted plans the same after a trip through saved state.
func FuzzParse(f *testing.F) {
	for _, c := range slices.Concat(badFiles, badPlans, courseFiles) {
		f.Add([]byte(c.text))
	}
	for _, file := range examples(f) {
		data, err := os.ReadFile(file)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(data)
	}
	for marked := range contradictions {
		f.Add([]byte(strings.Replace(marked, "^", "", 1)))
	}
	for _, text := range samples(f, campusFile) {
		f.Add([]byte(strings.NewReplacer("lte.up", "testdata/campus/lte.up", "./motd", "testdata/campus/motd").Replace(text)))
	}
	positioned := regexp.MustCompile(`^t\.yaml:[1-9]\d*:[1-9]\d*: `)
	f.Fuzz(func(t *testing.T, data []byte) {
		var first *topo.Plan
		topology, err := topo.Parse("t.yaml", data)
		if err == nil {
			first, err = topology.Plan(nil)
		}
		if err != nil {
			if !positioned.MatchString(err.Error()) {
				t.Fatalf("no position in %q", err)
			}
			return
		}
		second, err := viaJSON(t, topology).Plan(viaJSON(t, first))
		if err != nil {
			t.Fatal(err)
		}
		second.Warnings = first.Warnings // those about the file are not saved
		if diff := cmp.Diff(first, second, addresses); diff != "" {
			t.Fatal(diff)
		}
	})
}

func viaJSON[T any](t *testing.T, value *T) *T {
	t.Helper()
	data, err := json.Marshal(value)
	if err != nil {
		t.Fatal(err)
	}
	back := new(T)
	if err := json.Unmarshal(data, back); err != nil {
		t.Fatal(err)
	}
	return back
}
