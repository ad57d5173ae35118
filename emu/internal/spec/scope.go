package spec

// Scope says how much of a machine to bring in line with the specs.
type Scope struct {
	// Whole makes and removes namespaces and cables, and mends every node and
	// cable. Without it, only what the other fields name is looked at.
	Whole bool `json:"whole,omitzero"`
	// Nodes are the indexes of the nodes whose processes are looked at.
	Nodes []int `json:"nodes,omitempty"`
	// Cables are the IDs of the cables that are shaped.
	Cables []int `json:"cables,omitempty"`
	// Interfaces are the indexes of the interfaces, in Nodes, that are mended.
	// None is raised or lowered.
	Interfaces []int `json:"interfaces,omitempty"`
	// Revive lists the nodes whose processes may be started.
	Revive []int `json:"revive,omitempty"`
	// Joins names a new guest, whose cable is the only one in Cables and is made
	// and raised. Leaves names a retired one, which is removed.
	Joins  string `json:"joins,omitempty"`
	Leaves string `json:"leaves,omitempty"`
}

// Progress is told how many of a stage's steps are done. It may be nil.
type Progress func(stage string, done, total int)

// Report calls p, if there is one.
func (p Progress) Report(stage string, done, total int) {
	if p != nil {
		p(stage, done, total)
	}
}
