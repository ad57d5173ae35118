package graphfile

import (
	"strings"
	"testing"

	"emu/topo/internal/source"
)

func TestErrors(t *testing.T) {
	for text, want := range map[string]string{
		"<html></html>":                                "f:1:1: <html> does not start GraphML",
		"<graphml>\n<node id='a'>A & B</node>":         "f:2:14: invalid XML",
		"<graphml>\n <edge source='a'/></graphml>":     "f:2:2: the link needs a source and a target",
		"<graphml>" + strings.Repeat("<a>", 200):       "nests more than 100 deep",
		"graph [\n node [ id 1 label \"A ]\n]":         "f:2:20: the string does not end",
		"graph [\n node [ id 1 ]":                      "f:1:1: the list does not end",
		"graph {\n a -- -- b\n}":                       "f:2:7: invalid DOT",
		"{\"nodes\": [{\"id\": 1},]}":                  "f:1:22: invalid JSON",
		"{\"links\": [\n {\"source\": 1}]}":            "f:2:2: the link needs a source and a target",
		"topology:\n  links:\n    - endpoints: [a:e1]": "f:3:18: endpoints must be a list of two",
		"topology: ring.yaml\nsteps: []":               "f:1:11: this is a scenario",
	} {
		file, err := source.Decode("f", []byte(text))
		if err != nil {
			t.Fatal(err)
		}
		format, ok := Detect(file)
		if !ok {
			t.Fatalf("%.60q is in no format", text)
		}
		if _, err := format.Read(file); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q gave %v, want %s", text, err, want)
		}
	}
}
