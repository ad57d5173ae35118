package spec

// Harm says what a difference from the specs does to packets.
type Harm int

const (
	// Cosmetic does nothing to them.
	Cosmetic Harm = iota
	// Suspect does harm only by way of wrong routes, which it may explain.
	Suspect
	// Breaks loses packets, or changes a link, though every route be right.
	Breaks
)

// Drift is one way in which a running lab differs from its specs.
type Drift struct {
	// Node is a name, or empty for the wire.
	Node string `json:"node,omitempty"`
	Text string `json:"text"`
	Harm Harm   `json:"harm"`
	// Mendable is set if applying the specs undoes it. What a user has added stays.
	Mendable bool `json:"mendable,omitzero"`
}

func (d Drift) String() string {
	if d.Node == "" {
		return d.Text
	}
	return "in " + d.Node + ", " + d.Text
}

// Comparison says how much of a lab is held against its specs.
type Comparison struct {
	// Nodes are indexes into the specs.
	Nodes []int `json:"nodes,omitempty"`
	Wire  bool  `json:"wire,omitzero"`
}
