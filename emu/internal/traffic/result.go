package traffic

import (
	"fmt"
	"net/netip"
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
	// Responder is the node that answered, if any did, and Address the one that it answered from.
	Responder string        `json:"responder,omitempty"`
	Address   netip.Addr    `json:"address,omitzero"`
	RTT       time.Duration `json:"rtt_ns,omitzero"`
	// Failure says why To was not reached, but is empty at a trace's way points.
	Failure string `json:"failure,omitempty"`
	// Separate is set if the topology does not join the two, even with no fault.
	Separate bool `json:"separate,omitzero"`
}

// Throughput is what one TCP connection carried.
type Throughput struct {
	From   string         `json:"from"`
	To     string         `json:"to"`
	Family network.Family `json:"family"`
	// BitsPerSecond counts payload only, over the time Measured, which follows the warm-up.
	BitsPerSecond int64         `json:"bits_per_second"`
	Measured      time.Duration `json:"measured_ns"`
	// CongestionControl is the sender's algorithm, such as "cubic".
	CongestionControl string `json:"congestion_control,omitempty"`
	// Failure says why nothing was carried.
	Failure string `json:"failure,omitempty"`
}

// Speed writes the goodput for people, as in "9.56 Mbit/s".
func (t Throughput) Speed() string {
	value, unit := float64(t.BitsPerSecond)/1000, "kbit/s"
	for _, larger := range []string{"Mbit/s", "Gbit/s"} {
		if value >= 1000 {
			value, unit = value/1000, larger
		}
	}
	return fmt.Sprintf("%.2f %s", value, unit)
}
