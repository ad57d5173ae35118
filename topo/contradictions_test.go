package topo_test

import (
	"fmt"
	"strings"
	"testing"

	"emu/topo"
)

// Each case is a file, with "^" before the place to blame, and part of the error.
var contradictions = func() map[string]string {
	const lan = "nodes: {S: {kind: switch, subnet: 192.168.1.0/30}, T: {kind: switch}, A: , B: , C: }\nlinks:\n- "
	const link = "links:\n- {ends: [A, B], "
	return map[string]string{
		lan + "{ends: [A, S], addresses: [^192.168.2.1/30, none]}": "outside 192.168.1.0/30",
		lan + "{ends: [A, S], addresses: [^192.168.1.3/30, none]}": "broadcast",
		lan + "{ends: [S, A], addresses: [^192.168.1.1/30, none]}": "switch S has no address",
		lan + "{ends: [A, T], subnet: ^192.168.2.0/24}":            "move the subnet to the node T",
		lan + "{ends: [A, B], subnet: ^192.168.0.0/16}":            "overlaps 192.168.1.0/30 of switch S",
		lan + "{ends: [A, T], addresses: [^192.168.1.9/24, none]}": "overlaps 192.168.1.0/30 of switch S",
		lan + "S T\n- ^T S": `"stp: true"`,
		strings.Replace(lan, "subnet", "^subnet", 1) + "A S\n- B S\n- C S": "use /29 or shorter",

		link + "addresses: [192.168.1.1/24, ^192.168.1.1/24]}":      "A has the address",
		link + "addresses: [^10.0.1.1/24, none]}":                   "holds the nodes' addresses",
		link + "addresses: [^192.168.1.1, none]}":                   "with a length",
		link + "addresses: [^dhcp, none]}":                          "addressing: manual",
		link + "addresses: [^2001:db8::1/64, none]}":                "like 192.168.1.7/24",
		link + "addresses: ^[none]}":                                "a list of two",
		link + "macs: [02:00:00:00:00:0a, ^02-00-00-00-00-0A]}":     "A has the MAC address",
		link + "macs: [^01:00:5e:00:00:01, auto]}":                  "multicast",
		link + "burst: ^5}":                                         "needs a loss",
		link + "loss: 90%, burst: ^2}":                              "at least 9,",
		link + "rate: 1mbit, trace: ^testdata/campus/lte.up}":       "remove one of the two",
		link + "trace: ^testdata/campus/motd}":                      "testdata/campus/motd:1:9: unexpected",
		link + "trace: ^missing.up}":                                "check its path",
		link + "trace: ^testdata}":                                  "not a plain file",
		link + "delay: 0, reorder: ^1%}":                            "needs a delay",
		link + "keep-order: true, reorder: ^1%}":                    "contradict",
		link + "reverse: {jitter: ^2ms}}":                           "in the reverse direction, jitter 2ms exceeds",
		link + "forward: {cost: ^2}}":                               "set it on the whole link",
		"defaults: {link: {queue: ^5}}\nlinks: [A B]":               "queue needs a rate",
		"defaults: {link: {^subnet: 192.168.1.0/24}}\nlinks: [A B]": "move it to the link",
		"defaults: {node: {stp: ^maybe}}\nlinks: [A B]":             "neither true nor false",
		"seed: ^-1\nlinks: [A B]":                                   "whole number",

		"nodes:\n S:\n  kind: switch\n  ^run: x":                           `takes no "run"`,
		"nodes: {A: {^stp: true}}":                                         `add "kind: switch"`,
		"nodes: {A: {kind: host, ^announce: 0.0.0.0/0}}":                   "move announce to a router",
		"nodes: {A: {announce: [^192.168.1.1/24]}}":                        "write 192.168.1.0/24",
		"nodes: {A: {announce: [^10.0.0.9/32]}}":                           "holds the nodes' addresses",
		"nodes: {A: {^announce: ['::/0']}}":                                `add "ipv6: true"`,
		"nodes: {A: {files: {/etc/motd: ^./missing}}}":                     "create it",
		"nodes: {A: {files: {^etc/motd: .}}}":                              "start it with /",
		"nodes: {A: {^files: {/a: testdata/campus/motd, /a/b: .}}}":        "which is a plain file",
		"nodes: {A: {^files: {/a: .}, private: /a}}":                       "in both",
		"nodes: {A: {private: [^/run/../proc]}}":                           `write "/proc"`,
		"nodes: {A: {private: [^/]}}":                                      "would hide",
		"nodes: {A: {files: {^/etc: .}}}":                                  "name the files or folders in it",
		"nodes: {A: {private: [^/run/emu/x]}}":                             "emu's own files",
		"nodes: {A: {files: {^/srv/: testdata/campus/motd}}}":              "write /srv/motd",
		"nodes: {A: {^env: {EMU_NODE: B}}}":                                "is set by emu",
		"nodes: {A: {announce: [^default]}}":                               "write 0.0.0.0/0",
		"nodes: {A: {announce: [^192.0.2.1]}}":                             "write 192.0.2.1/32",
		"nodes: {A: {^env: {a b: c}}}":                                     "not a variable's name",
		"nodes: {h: {kind: host}, R: {addressing: manual}}\nlinks: [^h R]": "give the link addresses",

		"nodes: {A: {^announce: 192.168.1.128/25}, S: {kind: switch, subnet: 192.168.1.0/24}}":                   "announce anyway",
		"nodes: {S: {kind: switch, subnet: 10.1.0.0/24}, T: {kind: switch, ^subnet: 10.2.0.0/24}}\nlinks: [S T]": "one LAN",
	}
}()

// wantBlamed checks that reading a text, less its "^", fails there.
func wantBlamed(t *testing.T, marked, want string, read func(text string) error) {
	t.Helper()
	before, after, _ := strings.Cut(marked, "^")
	place := fmt.Sprintf("t.yaml:%d:%d: ", strings.Count(before, "\n")+1, len(before)-strings.LastIndex(before, "\n"))
	if err := read(before + after); err == nil || !strings.HasPrefix(err.Error(), place) || !strings.Contains(err.Error(), want) {
		t.Errorf("%s\n got %v\nwant %s... %s", marked, err, place, want)
	}
}

func TestContradictionsAreBlamedInPlace(t *testing.T) {
	for marked, want := range contradictions {
		wantBlamed(t, marked, want, func(text string) error {
			topology, err := topo.Parse("t.yaml", []byte(text))
			if err == nil {
				_, err = topology.Plan(nil)
			}
			return err
		})
	}
}
