package traffic

import (
	"time"

	"emu/emu/internal/network"
)

// Delivery is what became of a message.
type Delivery struct {
	From      string `json:"from"`
	To        string `json:"to"`
	Delivered bool   `json:"delivered"`
	// Path lists the nodes where it was seen, from the sender on.
	Path    []string `json:"path"`
	Failure string   `json:"failure,omitempty"`
}

// Echo is the answer to a ping, or to one step of a trace.
type Echo struct {
	From   string         `json:"from"`
	To     string         `json:"to"`
	Family network.Family `json:"family"`
	// Reached is set if To itself answered.
	Reached bool `json:"reached"`
	// Responder is the node that answered, if any did.
	Responder string        `json:"responder,omitempty"`
	RTT       time.Duration `json:"rtt_ns,omitzero"`
	// Failure says why To was not reached, but is empty at a trace's way points.
	Failure string `json:"failure,omitempty"`
	// Separate is set if the topology does not join the two, even with no fault.
	Separate bool `json:"separate,omitzero"`
}
