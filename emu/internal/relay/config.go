package relay

import (
	"time"

	"emu/emu/internal/shape"
)

// Config is all that the relay should do.
type Config struct {
	// Mark identifies the lab's namespaces.
	Mark  string
	Nodes []Node
}

// Node is a namespace with its ports. Ports that need no backend are ignored.
type Node struct {
	Netns string
	Ports []shape.Port
}

// LateAfter is how long after it was due a frame must leave to count as late.
const LateAfter = time.Millisecond

// Stats count frames since the relay started or was reset. A GSO frame counts once.
type Stats struct {
	Forwarded uint64 `json:"forwarded"`
	// Dropped counts what the emulator itself lost. It leaves out configured
	// loss, full queues of rate-limited links, and links that are down.
	Dropped uint64 `json:"dropped"`
	Late    uint64 `json:"late"`
	// MaxLag is the longest that any frame left after it was due.
	MaxLag time.Duration `json:"max_lag"`
}
