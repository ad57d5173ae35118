package topo_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"emu/topo"
)

const cleanEdges = "A,B,C | A-B 2.5 delay 2.5ms | B-C 3 delay 3ms"

// edgeSpellings all mean cleanEdges.
var edgeSpellings = []string{
	"A B 2.5\nB C 3",
	"# a comment, with a comma\n\n  A \t B  2.5 # first\n\n% another\nB C 3\n",
	"A B 2,5\nB C 3",
	"A\tB\t2.5\nB\tC\t3",
	"A, B, 2.5\nB, C, 3",
	"Backbone,,\nA,B,2.5\nB,C,3",
	"A B {'weight': 2.5}\nB C {\"weight\": 3, 'note': 'a, b'}",
	"A,B,{'colour': 'red', 'weight': 2.5}\nB,C,{'weight': 3, 'delay': None}",
	"from to cost\nA B 2.5\nB C 3",
	"Links from Oslo to Bergen\nsrc dst metric\nA B 2.5\nB C 3",
	"# source target id weight\nA B 7 2.5\nB C 8 3",
	"sep=;\nSource;Target;Weight\nA;B;2,5\nB;C;3",
	"Backbone\n\nsource,target,cost\nA,B,2.5\n,,\n\nsource,target,cost\nB,C,3,,\n",
	"Title: our links\n\"Source Node\",\"Target_Node\",\"Link cost\"\n\"A\",\"B\",\"2,5\"\n\"B\",\"C\",\"3\"",
	"#,Cost,To,From\n1,2.5,B,A\n2,3,C,B",
	",source,target,weight\n0,A,B,2.5\n1,B,C,3",
	"Node A\tNode B\tOSPF cost\nA\tB\t2.5\nB\tC\t3",
	"u,v,weight,notes\nA,B,2.5,\"two\nlines\"\nB,C,3,a 5\" duct",
	"| from | to | cost |\n|---|---|---|\n| A | B | 2.5 |\n| B | C | 3 |",
	`[{"source": "A", "target": "B", "cost": 2.5}, {"source": "B", "target": "C", "cost": 3}]`,
	`{"adjacency": [[{"id": "B", "weight": 2.5}], [{"id": "A", "weight": 2.5}, {"id": "C", "weight": 3}], []], "nodes": [{"id": "A"}, {"id": "B"}, {"id": "C"}]}`,
	`{"nodes": [{"id": "A"}, {"id": "B"}, {"id": "C"}], "links": [{"source": 0, "target": 1, "cost": 2.5}, {"source": 1, "target": 2, "cost": 3}]}`,
	`{"nodes": [{"name": "A"}, {"name": "B"}, {"name": "C"}], "edges": [{"from": "A", "to": "B", "cost": 2.5}, {"source": {"name": "B"}, "target": "C", "cost": 3}]}`,
	"nodes: [A, B, C]\nlinks:\n- {A: , B: , ospf.cost: 2.5}\n- {B: , C: , isis: {metric: 3}}",
	// What is not used refuses nothing.
	`{"routing": "x", "edges": 2, "nodes": [{"id": "A", "x": "9px", "y": NaN}, {"id": "B", "lat": "n/a", "lon": "n/a"}],
	  "links": [{"source": "A", "target": "B", "metric": "etx", "weight": 2.5}, {"source": "B", "target": "C", "cost": 3, "delay": "3ms", "dist": "far"}]}`,
	// What belongs to a drawing is left out.
	`digraph { rankdir=LR; pad [style=invis]; A -> B [label=2.5, weight=9]; B -> C [cost=3]; A -> C [style=invis] }`,
	`Creator "yFiles"` + "\n" + `graph [ node [ id 9 isGroup 1 ] node [ id 0 label "A" ] node [ id 1 label "B" ] node [ id 2 label "C" ]
	  edge [ source 0 target 1 label "2.5" ] edge [ source 1 target 2 label "3" graphics [ weight 9 ] ] ]`,
	`<graphml><key id="w" attr.name="Weight"/><graph><node id="box"><graph><node id="A"/><node id="B"/></graph></node><node id="C"/><desc>&nbsp;</desc>
	  <edge source="A" target="B"><data key="w">2.5</data></edge><edge source="B" target="C"><data key="w">3</data></edge></graph></graphml>`,
}

func TestSpellingsGiveTheCleanResult(t *testing.T) {
	for _, text := range edgeSpellings {
		got, _, _ := strings.Cut(summary(topo.Parse("t", []byte(text))), " | t was imported")
		if got != cleanEdges {
			t.Errorf("%q:\n got %s\nwant %s", text, got, cleanEdges)
		}
	}
}

func declaring(encoding, a, b string) string {
	return fmt.Sprintf("<?xml version='1.0' encoding='%s'?>\n<graphml><edge source='%s' target='%s'/></graphml>", encoding, a, b)
}

// importCases have a part of the summary, or of the error.
var importCases = []struct{ text, want string }{
	// The course formats keep their files.
	{"node1 node2\nnode3 node4", "node1,node3,node2,node4 |"},
	{"source target\ntarget source", "source,target | source-target 1"},
	{"a\tb c\nb\ta\nc\ta", "a,b,c | a-b 1 delay 1ms | a-c 1"},
	{"# from to\n3 1\n1 2 5", "1,2,3 | 1-2 5"},
	{"3 2\n1 2\n2 3", "link 1 of 2 has no cost"},
	{"nodes: [A, B]\nlinks: [A-B]\nrouting: {protocol: rip}", `link "A-B" needs two ends`},
	{"module: x\nnodes: [A, B]\nlinks:\n  - A B 2", `unknown key "module"`},

	{"2 7\n7 4", "2,7,4 | 2-7 1"},
	{"New York\tBoston\nBoston\tSan Jose", "New-York,Boston,San-Jose |"},
	{"A,B\nC,D", `took the first row as a link, not a header: "A B"`},
	{"A B 2 9\nB C 3 9", "ignored columns after the third"},
	{"from,to,Kosten\nA,B,2", `ignored columns of numbers: "Kosten"`},
	{"Eins,Zwei,Drei\nA,B,2", `t:1:1: "Drei" is not a cost, and no header says`},
	{"from,to,cost\nA,B,2,5", "t:2:1: the row has 4 cells, but the header 3"},
	{"from;to;cost\nA;B;1,500", `t:2:1: cost "1,500" has a comma`},
	{"from,to,cost\nA,B,2\nTotal,,2", "t:3:1: the link needs a source and a target"},
	{"from,to,cost\nA,B,2\nC", "t:3:1: the row does not have both ends"},
	{"from,to,note\nA,B,\"open\nB,C,x", "t:2:1: a quoted cell does not end"},
	{"from,to,cost,cost\nA,B,1,2", `two columns are called "cost"`},
	{"from\tto\ttype", "the graph has no nodes"},
	{"Id,Label\n1,A", "a table of nodes"},
	{",A,B,C\nA,0,1,2\nB,1,0,3\nC,2,3,0", "an adjacency matrix"},
	{"0 1 2\n1 0 3\n2 3 0", "an adjacency matrix"},

	{"from,to,Bandwidth (Mbit/s),delayMs,loss %\nA,B,10,30,1", "delay 30ms loss 1% rate 10mbit"},
	{"from,to,length_km\nA,B,400", "A-B 2 delay 2ms"},
	{"from,to,rate (MB/s),delay_max,font-weight,operator\nA,B,10,3,bold,x", `a rate or a delay: "delay_max", "rate (MB/s)"`},
	{"from,to,cost,weight\nA,B,2,3", `a rate or a delay: "weight"`},
	{"from,to,delay\nA,B,2ms\nB,A,3ms", "took the shaping of the first"},
	{`{"links": [{"source": "A", "target": "B", "qos": {"latency": 3}, "value": 2}]}`, `a rate or a delay: "qos.latency", "value"`},
	{`graph { a -- b [label="10 Mbps"] }`, `a rate or a delay: "label"`},
	{`graph { a -- b [label="10.0.0.1", link_cost=high] }`, `a rate or a delay: "label", "link_cost"`},
	{`{"nodes": [{"id": 1}, {"id": 2}], "adjacency": [[{"id": 2, "cost": 1}], [{"id": 1, "cost": 2}]]}`, "two entries for a link that differ"},
	{`graph { a -- b [weight=5] }`, "a-b 5 "},
	{`graph { node [shape=box]; a -- b [weight=5] }`, "a-b 1 "},
	{`{"nodes": [{"id": "A", "x": 10, "y": 20}, {"id": "B", "x": 30, "y": 20}, {"id": "C", "x": 300, "y": 20}], "links": [{"source": "A", "target": "B"}]}`, "A-B 1 delay 1ms"},
	{`{"multigraph": false, "nodes": [{"id": "A", "x": 0, "y": 0}, {"id": "B", "x": 1, "y": 1}], "links": [{"source": "A", "target": "B"}]}`, "A-B 1 delay 1ms"},
	{`{"nodes": [{"id": [0, 0]}, {"id": [0, 1]}], "links": [{"source": [0, 0], "target": [0, 1]}]}`, "0-0,0-1 | 0-0-0-1 1"},
	{`{"nodes": {"0a01": {"nodeinfo": {"node_id": "0a01", "hostname": "mill"}}}}`, "mill | t yields no links"},
	{`{"batadv": {"nodes": [{"id": "a"}], "links": [{"source": 0, "target": 1}]}}`, `t:1:47: the link's end "1" is not the place`},
	{"X\nY", "t yields no links"},

	{"provider: clab\nnodes: [a, b]\nlinks: [a-c]", `t:3:9: "c" is not among the nodes`},
	{"nodes:\n  a.device: frr\n  b:\nlinks: [a-b]", `"device"`},
	{"provider: clab\nnodes: [a, b]\nlinks: &l [{links: *l}]", "nests more than"},
	{"?SNDlib native format\nNODES (\n a ( 1 2 )\n", "t:2:1: the section does not end"},
	{"?SNDlib native format\nLINKS (\n L1 a b\n)", "t:3:1: expected a link of SNDlib"},

	{declaring("ISO-8859-2", "\xa3\xf3d\xbc", "Brno"), "Lodz,Brno"},
	{declaring("ISO-8859-1", "Köln", "Bonn"), "Koln,Bonn"},
	{declaring("ISO-8859-1", "Köln-Süd", "Z\xfcrich"), "declares ISO-8859-1 but is mostly UTF-8, except on line 2"},
	{declaring("Shift_JIS", "\x93\x8c", "b"), "cannot decode this file from Shift_JIS"},

	{"<?xml version='1.0'?>\n<gexf><graph/></gexf>", "a GEXF file"},
	{"<mxfile></mxfile>", "a draw.io diagram"},
	{"*Vertices 2\n1 \"a\"\n2 \"b\"\n*Edges\n1 2", "a Pajek file"},
	{`{"elements": {"nodes": [{"data": {"id": "a"}}]}}`, "Cytoscape's JSON"},
	{`{"project_id": "1", "topology": {"nodes": [{"node_id": "a"}]}}`, "a GNS3 project"},
	{"graph TD\n  A --> B", "a Mermaid diagram"},
	{"from mininet.topo import Topo\n\nclass Ring(Topo):", "a Mininet script"},
	{"c tiny\np edge 2 1\ne 1 2", "a DIMACS file"},
	{"\x1f\x8b\x08", "compressed with gzip"},
}

func TestNetlabDottedRole(t *testing.T) {
	topology, err := topo.Parse("t", []byte("provider: clab\nnodes:\n  a:\n  s.mtu: 1500\n  s.role: bridge\nlinks: [a-s]"))
	if err != nil {
		t.Fatal(err)
	}
	if len(topology.Nodes) != 2 || topology.Nodes[0].Switch || !topology.Nodes[1].Switch {
		t.Errorf("got %+v, want the router a and the switch s", topology.Nodes)
	}
}

func TestNothingIsMisreadInSilence(t *testing.T) {
	for _, c := range importCases {
		if got := summary(topo.Parse("t", []byte(c.text))); !strings.Contains(got, c.want) {
			t.Errorf("%q:\n got %s\nwant %s", c.text, got, c.want)
		}
	}
}

func TestChosenFormat(t *testing.T) {
	const both = "1 2 3\n2 3 1\n3 1 2"
	for _, c := range []struct {
		format     topo.Format
		text, want string
	}{
		{"edges", both, "1,2,3 | 1-2 3 delay 3ms | 2-3 1 delay 1ms | 3-1 2 delay 2ms"},
		{"adjacency", both, "1,2,3 | 1-2 1 delay 1ms | 1-3 1 delay 1ms | 2-3 1 delay 1ms"},
		{"Adjacency", "2 1\n1 2", "2,1 | 2-1 1 delay 1ms"},
		{"numbered", "A", `net/t:1:1: expected the numbers of nodes and links, as in "3 2"`},
		{"sections", "", "net/t:1:1: the file is empty; check that it is the right one"},
		{"xlsx", both, `emu reads no format "xlsx"; use one of ` + strings.Join(topo.Formats(), ", ")},
	} {
		inFolder(t, files{"t": c.text})
		if got := summary(topo.LoadAs("net/t", c.format)); got != c.want {
			t.Errorf("%q as %s:\n got %s\nwant %s", c.text, c.format, got, c.want)
		}
	}
	_, err := topo.LoadAs("net", "edges")
	wantError(t, err, `net is a folder, and format "edges" is for a file; leave the format out`)
}

func TestSimulatorReadsWhatLoadReads(t *testing.T) {
	for text, want := range map[string]string{
		"from,to,cost\nA,B,2":                 "[A B] [{[A B] 2 0}]",
		"Links\n\nfrom,to,cost\nA,B,2":        "[A B] [{[A B] 2 0}]",
		"2 7\n7 4":                            "[2 7 4] [{[2 7] 1 0} {[7 4] 1 0}]",
		declaring("cp1252", "K\xf6ln", "Ulm"): "[Koln Ulm] [{[Koln Ulm] 1 0}]",
	} {
		inFolder(t, files{"t": text})
		if got := stagesOf("net/t"); got != want {
			t.Errorf("%q:\n got %s\nwant %s", text, got, want)
		}
	}
}

// FuzzChosenFormat gives any text to each reader, with no detection before it.
func FuzzChosenFormat(f *testing.F) {
	texts := append(samples(f, "testdata/import/*"), edgeSpellings...)
	for _, c := range importCases {
		texts = append(texts, c.text)
	}
	for _, text := range append(texts, "") {
		f.Add([]byte(text))
	}
	path := filepath.Join(f.TempDir(), "f")
	f.Fuzz(func(t *testing.T, data []byte) {
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		for _, format := range append(topo.Formats(), "") {
			topology, err := topo.LoadAs(path, topo.Format(format))
			if err != nil && !strings.HasPrefix(err.Error(), path+":") {
				t.Fatalf("as %q, no position in %q", format, err)
			}
			if err == nil && len(topology.Nodes) == 0 {
				t.Fatalf("as %q, a topology with no nodes", format)
			}
		}
	})
}
