package shape

import (
	"fmt"

	"emu/emu/internal/spec"
)

// Each kind of stage has its own handle, so a chain can be compared stage by stage.
const (
	splitterHandle = 0xe01 << 16
	netemHandle    = 0xe02 << 16
	limiterHandle  = 0xe03 << 16
	bandsHandle    = 0xe04 << 16
	queueHandle    = 0xe05 << 16

	// onlyClass is the class from which a stage's child hangs.
	onlyClass = 1
)

// stage is one qdisc of a port's chain, and the only child of the one before.
type stage struct {
	handle uint32
	settings
}

// chainFor returns a port's qdiscs, root first.
func chainFor(p Port) ([]stage, error) {
	var chain []stage
	if spec.NeedsBackend(p.Shaping) {
		switch p.Backend {
		case spec.Relay:
		case spec.Netem:
			q, err := newNetem(p.Shaping)
			if err != nil {
				return nil, err
			}
			chain = append(chain, stage{splitterHandle, newSplitter(p.Shaping)}, stage{netemHandle, q})
		default:
			return nil, fmt.Errorf("delay, jitter and loss need the backend %q or %q, not %q", spec.Netem, spec.Relay, p.Backend)
		}
	}
	if p.Shaping.Rate > 0 {
		limiter, err := newLimiter(p.Shaping)
		if err != nil {
			return nil, err
		}
		queue := fifo{uint32(QueueLength(p.Shaping))}
		chain = append(chain, stage{limiterHandle, limiter}, stage{bandsHandle, bands{}}, stage{queueHandle, queue})
	}
	return chain, nil
}

// Check fails if the kernel could not do what a port's settings ask.
func Check(p Port) error {
	_, err := chainFor(p)
	return err
}
