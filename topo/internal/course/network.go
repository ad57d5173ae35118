package course

import (
	"time"

	"emu/topo/internal/source"
	"emu/topo/internal/unit"
)

// Network is what a course's file describes at one moment. Its nodes have
// distinct, safe names, and at most one link joins two of them.
type Network struct {
	Nodes    []Node
	Links    []Link
	Warnings []string
}

// Node is a router.
type Node struct {
	Name string
	// Endpoint is the "ip port" by which neighbour files know the router.
	Endpoint string
}

// Link joins two routers.
type Link struct {
	Ends [2]string
	Cost unit.Cost
	// At is where the cost is written or, if none is, the second end.
	At source.Position
	Shaping
	// SettingAt has the place of each part of Shaping that was given, by its
	// key in our own format: delay, loss, rate or queue.
	SettingAt map[string]source.Position
}

// Shaping holds the settings that an adjacency list can give a link.
type Shaping struct {
	Delay time.Duration
	Loss  unit.Loss
	Rate  unit.Rate
	Queue int
}

// Snapshot builds the network as it stands, and is valid until the next one is
// yielded. Checking a long file of changes thus copies no links.
type Snapshot func() *Network

// suggest offers the node that name may be a misspelling of, or else remedy.
func suggest(name string, nodes []Node, remedy string) string {
	names := make([]string, len(nodes))
	for i, n := range nodes {
		names[i] = n.Name
	}
	return source.Suggest(name, names, remedy)
}

func readCost(w source.Word) (unit.Cost, error) {
	cost, err := unit.Read("cost", w.Brief(), unit.ParseCost, unit.CheckCost)
	if err != nil {
		return 0, w.At.Wrap(err)
	}
	return cost, nil
}

func isNumber(w source.Word) bool {
	_, suffix, err := unit.Split(w.Brief(), "")
	return err == nil && suffix == ""
}
