package kind

import (
	"encoding/json"
	"net/netip"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"emu/emu/internal/network"
	"emu/emu/internal/spec"
	"emu/topo"
)

var addresses = cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{})

// successor returns what is wanted once a topology has followed an earlier one.
func successor(t *testing.T, earlier spec.Wanted, text string) spec.Wanted {
	t.Helper()
	topology, err := topo.Parse("t.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	plan, err := topology.Plan(earlier.Plan)
	if err != nil {
		t.Fatal(err)
	}
	return earlier.Successor(topology, plan)
}

func specify(w spec.Wanted) *spec.Lab { return spec.New(&w, network.New(w.Plan), Complete) }

func TestSpecsSurviveJSON(t *testing.T) {
	want := specify(successor(t, spec.Wanted{Mark: "m"}, `
ipv6: true
nodes: {A: {}, H: {kind: host, image: web}, U: {daemon: none, run: ./route}}
links: [A H, {ends: [A, U], subnet: 192.168.0.0/30, rate: 1mbit}]`))
	data, err := json.Marshal(want)
	if err != nil {
		t.Fatal(err)
	}
	var got *spec.Lab
	if err := json.Unmarshal(data, &got); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want, got, addresses, cmpopts.EquateEmpty()); diff != "" {
		t.Error(diff)
	}
	for i, routing := range []spec.Routing{spec.OwnDaemon, spec.Static, spec.ForeignDaemon} {
		if node := got.Nodes[i]; node.Routing != routing || (node.Daemon != nil) != (routing == spec.OwnDaemon) {
			t.Errorf("%s has the routing %s and the daemon %v", node.Name, node.Routing, node.Daemon)
		}
	}
}

func TestOnlyWhatAnEarlierSpecMadeIsObsolete(t *testing.T) {
	first := successor(t, spec.Wanted{}, "nodes: {A: {}, H: {kind: host}, Z: {}}\nlinks: [{ends: [A, H], subnet: 192.168.0.0/30}, A Z]")
	second := successor(t, first, "links: [A H]")
	lab := specify(second)
	index := second.Plan.Links[0].Ends[1].Index
	want := spec.Addressing{
		Addresses: []spec.Address{{Index: index, Prefix: netip.MustParsePrefix("192.168.0.2/30")}},
		Gateways:  []spec.Gateway{{Index: index, Via: netip.MustParseAddr("192.168.0.1")}},
	}
	if diff := cmp.Diff(want, lab.Nodes[1].Obsolete, addresses); diff != "" {
		t.Error(diff)
	}
	if len(lab.Retired) != 1 || lab.Retired[0].Name != "Z" {
		t.Errorf("retired: %v", lab.Retired)
	}
	second.Reached()
	if diff := cmp.Diff(spec.Addressing{}, specify(second).Nodes[1].Obsolete, addresses); diff != "" {
		t.Error(diff)
	}
}

func TestAStoppedNodeCutsItsCables(t *testing.T) {
	w := successor(t, spec.Wanted{}, "links: [A B, B C]")
	w.Stopped = []string{"A"}
	cables := specify(w).Wire.Cables
	if !cables[0].Plugs[0].Cut || !cables[0].Plugs[1].Cut || cables[1].Plugs[0].Cut {
		t.Errorf("cables: %+v", cables)
	}
}
