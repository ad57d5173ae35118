package topo

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"emu/topo/internal/source"
	"emu/topo/internal/unit"
)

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
	// With omitzero, saving would also drop a pointer to a zero trace.
	Trace *Trace `json:"trace,omitempty"`
}

func (d Direction) clone() Direction {
	return Direction{
		Delay: clonePointer(d.Delay), Jitter: clonePointer(d.Jitter), Loss: clonePointer(d.Loss),
		Rate: clonePointer(d.Rate), Queue: clonePointer(d.Queue), Burst: clonePointer(d.Burst),
		Duplicate: clonePointer(d.Duplicate), Corrupt: clonePointer(d.Corrupt), Reorder: clonePointer(d.Reorder),
		KeepOrder: clonePointer(d.KeepOrder), Trace: clonePointer(d.Trace),
	}
}

// directedSetting is a setting that may differ between a link's directions.
type directedSetting struct {
	key string
	// set reads the value from its text. A trace's text goes to load.
	set func(d *Direction, text string, load traceLoader) error
	// turnOff overrides the setting with zero, and unset leaves it to the link.
	turnOff, unset func(*Direction)
	// replace gives d the value of own or, if only both has one, leaves it to the link.
	replace func(d, both, own *Direction)
	// apply copies the value, if the direction has one.
	apply func(*Direction, *Shaping)
	// check admits zero and the values that a file may give.
	check func(*Shaping) error
	// text returns the value as a file spells it, if the direction has one.
	text func(*Direction) (string, bool)
}

// traceLoader reads the trace that a setting names.
type traceLoader func(path string) (Trace, error)

// quantity is how to read, check and write a type of value.
type quantity[T any] struct {
	parse  func(string) (T, error)
	check  func(T) error
	format func(T) string
}

var (
	durations = quantity[time.Duration]{parse: unit.ParseDuration, check: unit.CheckDelay, format: unit.FormatDuration}
	fractions = quantity[Loss]{parse: unit.ParseLoss, check: unit.CheckLoss, format: Loss.String}
	rates     = quantity[Rate]{parse: unit.ParseRate, check: unit.CheckRate, format: Rate.String}
	queues    = quantity[int]{parse: unit.ParseQueue, check: unit.CheckQueue, format: strconv.Itoa}
	bursts    = quantity[float64]{parse: unit.ParseBurst, check: unit.CheckBurst, format: formatBurst}
	booleans  = quantity[bool]{parse: unit.ParseBool, check: func(bool) error { return nil }, format: strconv.FormatBool}
	// A trace is loaded from its file, so it has no parse. See traceSetting.
	traces = quantity[Trace]{check: Trace.check, format: func(t Trace) string { return strconv.Quote(t.File) }}
)

var directedSettings = []directedSetting{
	directed("delay", durations, func(d *Direction) **time.Duration { return &d.Delay }, func(s *Shaping) *time.Duration { return &s.Delay }),
	directed("jitter", durations, func(d *Direction) **time.Duration { return &d.Jitter }, func(s *Shaping) *time.Duration { return &s.Jitter }),
	directed("keep-order", booleans, func(d *Direction) **bool { return &d.KeepOrder }, func(s *Shaping) *bool { return &s.KeepOrder }),
	directed("loss", fractions, func(d *Direction) **Loss { return &d.Loss }, func(s *Shaping) *Loss { return &s.Loss }),
	directed("burst", bursts, func(d *Direction) **float64 { return &d.Burst }, func(s *Shaping) *float64 { return &s.Burst }),
	directed("duplicate", fractions, func(d *Direction) **Loss { return &d.Duplicate }, func(s *Shaping) *Loss { return &s.Duplicate }),
	directed("corrupt", fractions, func(d *Direction) **Loss { return &d.Corrupt }, func(s *Shaping) *Loss { return &s.Corrupt }),
	directed("reorder", fractions, func(d *Direction) **Loss { return &d.Reorder }, func(s *Shaping) *Loss { return &s.Reorder }),
	directed("rate", rates, func(d *Direction) **Rate { return &d.Rate }, func(s *Shaping) *Rate { return &s.Rate }),
	traceSetting(),
	directed("queue", queues, func(d *Direction) **int { return &d.Queue }, func(s *Shaping) *int { return &s.Queue }),
}

// directed describes a setting by where a direction and a shaping keep it.
func directed[T comparable](key string, q quantity[T], override func(*Direction) **T, value func(*Shaping) *T) directedSetting {
	var zero T
	return directedSetting{
		key: key,
		set: func(d *Direction, text string, _ traceLoader) error {
			v, err := unit.Read(key, text, q.parse, q.check)
			*override(d) = &v
			return err
		},
		turnOff: func(d *Direction) { *override(d) = new(T) },
		unset:   func(d *Direction) { *override(d) = nil },
		replace: func(d, both, own *Direction) {
			if *override(own) != nil || *override(both) != nil {
				*override(d) = *override(own)
			}
		},
		apply: func(d *Direction, s *Shaping) {
			if v := *override(d); v != nil {
				*value(s) = *v
			}
		},
		check: func(s *Shaping) error {
			v := *value(s)
			if v == zero {
				return nil
			}
			if err := q.check(v); err != nil {
				return fmt.Errorf("%s %s %w", key, q.format(v), err)
			}
			return nil
		},
		text: func(d *Direction) (string, bool) {
			switch v := *override(d); {
			case v == nil:
				return "", false
			case *v == zero:
				return "none", true
			default:
				return q.format(*v), true
			}
		},
	}
}

func traceSetting() directedSetting {
	setting := directed("trace", traces, func(d *Direction) **Trace { return &d.Trace }, func(s *Shaping) *Trace { return &s.Trace })
	setting.set = func(d *Direction, path string, load traceLoader) error {
		trace, err := load(path)
		d.Trace = &trace
		return err
	}
	return setting
}

var (
	directedKeys = keysOf(directedSettings)
	// directionKeys name the directions by the side that sends.
	directionKeys = [2]string{"forward", "reverse"}
)

func keysOf(settings []directedSetting) []string {
	keys := make([]string, len(settings))
	for i, setting := range settings {
		keys[i] = setting.key
	}
	return keys
}

func findDirected(key string) (*directedSetting, error) {
	if i := slices.Index(directedKeys, key); i >= 0 {
		return &directedSettings[i], nil
	}
	if slices.Contains(wholeLinkKeys, key) {
		return nil, fmt.Errorf("%s is the same in both directions; set it on the whole link", key)
	}
	return nil, source.UnknownKey(key, directedKeys)
}

// set reads one setting from its text, which may be "none".
func (d *Direction) set(key, text string, load traceLoader) error {
	setting, err := findDirected(key)
	if err != nil {
		return err
	}
	if isWord(text, "none") {
		setting.turnOff(d)
		return nil
	}
	return setting.set(d, text, load)
}

func isWord(text, word string) bool { return strings.EqualFold(strings.TrimSpace(text), word) }

// over returns s with the direction's settings in place of its own. What only
// made sense with a replaced setting goes too.
func (d Direction) over(s Shaping) Shaping {
	if d == (Direction{}) {
		return s
	}
	if d.Rate != nil && *d.Rate != 0 {
		s.Trace = Trace{}
	}
	if d.Trace != nil && !d.Trace.IsZero() {
		s.Rate = 0
	}
	if d.Loss != nil && !hasRuns(*d.Loss) {
		s.Burst = 0
	}
	for _, setting := range directedSettings {
		setting.apply(&d, &s)
	}
	limitRemoved := (d.Rate != nil || d.Trace != nil) && s.Rate == 0 && s.Trace.IsZero()
	if limitRemoved && d.Queue == nil {
		s.Queue = 0
	}
	return s
}

// dropSuperseded unsets what later settings make pointless.
func (d *Direction) dropSuperseded(later Direction) {
	if later.Rate != nil && *later.Rate != 0 && later.Trace == nil {
		d.Trace = nil
	}
	if later.Trace != nil && !later.Trace.IsZero() && later.Rate == nil {
		d.Rate = nil
	}
	if later.Loss != nil && !hasRuns(*later.Loss) && later.Burst == nil {
		d.Burst = nil
	}
}

// hasRuns reports whether losses come in runs that end.
func hasRuns(loss Loss) bool { return loss > 0 && loss < 1 }
