package topo

import "time"

// Direction overrides a link's settings one way. Nil leaves a setting as the link
// has it, and a pointer to zero turns it off. The meanings are those of [Shaping].
type Direction struct {
	Delay     *time.Duration `json:"delay,omitzero"`
	Jitter    *time.Duration `json:"jitter,omitzero"`
	Loss      *Loss          `json:"loss,omitzero"`
	Rate      *Rate          `json:"rate,omitzero"`
	Queue     *int           `json:"queue,omitzero"`
	Burst     *float64       `json:"burst,omitzero"`
	Duplicate *Loss          `json:"duplicate,omitzero"`
	Corrupt   *Loss          `json:"corrupt,omitzero"`
	Reorder   *Loss          `json:"reorder,omitzero"`
	KeepOrder *bool          `json:"keep_order,omitzero"`
	Trace     *Trace         `json:"trace,omitzero"`
}

func (d Direction) clone() Direction {
	return Direction{
		Delay: clonePointer(d.Delay), Jitter: clonePointer(d.Jitter), Loss: clonePointer(d.Loss),
		Rate: clonePointer(d.Rate), Queue: clonePointer(d.Queue), Burst: clonePointer(d.Burst),
		Duplicate: clonePointer(d.Duplicate), Corrupt: clonePointer(d.Corrupt), Reorder: clonePointer(d.Reorder),
		KeepOrder: clonePointer(d.KeepOrder), Trace: clonePointer(d.Trace),
	}
}
