package shape

import (
	"encoding/binary"
	"fmt"
	"math"
	"time"

	"github.com/vishvananda/netlink/nl"

	"emu/emu/internal/namespace"
	"emu/topo"
)

// The attributes that the library lacks.
const (
	netemLatency64      = 10 // TCA_NETEM_LATENCY64
	netemJitter64       = 11 // TCA_NETEM_JITTER64
	netemGilbertElliott = 2  // NETEM_LOSS_GE
)

// chance is a probability, as a fraction of math.MaxUint32.
type chance uint32

func chanceOf(p float64) chance { return chance(math.Round(p * math.MaxUint32)) }

func (c chance) String() string { return fmt.Sprintf("%.4g%%", 100*float64(c)/math.MaxUint32) }

// chanceAt decodes the nth number of a structure that the kernel may leave out.
func chanceAt(structure []byte, n int) chance {
	if len(structure) < 4*(n+1) {
		return 0
	}
	return chance(binary.NativeEndian.Uint32(structure[4*n:]))
}

// netem delays, loses, duplicates and reorders packets.
type netem struct {
	delay, jitter time.Duration
	limit         uint32
	// startRun and endRun, unless they are 0, take the place of loss.
	loss, startRun, endRun      chance
	duplicate, reorder, corrupt chance
	// rate is 0, or beyond any veth's. With a rate, netem lets no packet overtake another.
	rate uint64
}

func newNetem(s topo.Shaping) (netem, error) {
	// The kernel would clamp it without a word.
	if s.Jitter > math.MaxInt32 {
		return netem{}, fmt.Errorf("a jitter of %v is more than netem can do: use at most 2.1s", s.Jitter)
	}
	q := netem{delay: s.Delay, jitter: s.Jitter, limit: netemLimit(s), loss: chanceOf(float64(s.Loss))}
	q.duplicate, q.reorder = chanceOf(float64(s.Duplicate)), chanceOf(float64(s.Reorder))
	if start, end := LossRuns(s); end > 0 {
		q.loss = 0
		q.startRun, q.endRun = chanceOf(start), max(chanceOf(end), 1)
	}
	if s.KeepOrder {
		q.rate = 1 << 50
	}
	return q, nil
}

func (netem) kind() string { return "netem" }

// encode gives every attribute, since the kernel keeps the old value of one that is left out.
func (q netem) encode() *nl.RtAttr {
	fixed := nl.TcNetemQopt{Limit: q.limit, Loss: uint32(q.loss), Duplicate: uint32(q.duplicate)}
	if q.reorder > 0 {
		fixed.Gap = 1 // any packet may be picked
	}
	options := nl.NewRtAttr(nl.TCA_OPTIONS, fixed.Serialize())
	options.AddRtAttr(netemLatency64, nl.Uint64Attr(uint64(q.delay)))
	options.AddRtAttr(netemJitter64, nl.Uint64Attr(uint64(q.jitter)))
	options.AddRtAttr(nl.TCA_NETEM_REORDER, pack([2]chance{q.reorder}))
	options.AddRtAttr(nl.TCA_NETEM_CORRUPT, pack([2]chance{q.corrupt}))
	options.AddRtAttr(nl.TCA_NETEM_RATE, pack([4]uint32{}))
	options.AddRtAttr(nl.TCA_NETEM_RATE64, nl.Uint64Attr(q.rate))
	if q.endRun > 0 {
		options.AddRtAttr(nl.TCA_NETEM_LOSS, nil).AddRtAttr(netemGilbertElliott, pack([4]chance{q.startRun, q.endRun}))
	}
	return options
}

func decodeNetem(options []byte) netem {
	if len(options) < nl.SizeofTcNetemQopt {
		return netem{}
	}
	fixed, rest := nl.DeserializeTcNetemQopt(options), options[nl.SizeofTcNetemQopt:]
	runs := namespace.Attribute(rest, nl.TCA_NETEM_LOSS, netemGilbertElliott)
	return netem{
		delay:     time.Duration(uint64Or(namespace.Attribute(rest, netemLatency64), 0)),
		jitter:    time.Duration(uint64Or(namespace.Attribute(rest, netemJitter64), 0)),
		limit:     fixed.Limit,
		loss:      chance(fixed.Loss),
		startRun:  chanceAt(runs, 0),
		endRun:    chanceAt(runs, 1),
		duplicate: chance(fixed.Duplicate),
		reorder:   chanceAt(namespace.Attribute(rest, nl.TCA_NETEM_REORDER), 0),
		corrupt:   chanceAt(namespace.Attribute(rest, nl.TCA_NETEM_CORRUPT), 0),
		rate:      uint64Or(namespace.Attribute(rest, nl.TCA_NETEM_RATE64), 0),
	}
}

func (q netem) matches(options []byte) bool { return q == decodeNetem(options) }

func (q netem) String() string {
	text := fmt.Sprintf("limit %d, delay %v", q.limit, q.delay)
	if q.jitter > 0 {
		text += fmt.Sprintf(", jitter %v", q.jitter)
	}
	if q.rate > 0 {
		text += ", in order"
	}
	for _, part := range []struct {
		name string
		chance
	}{
		{"loss", q.loss}, {"runs of loss start", q.startRun}, {"end", q.endRun},
		{"duplicate", q.duplicate}, {"reorder", q.reorder}, {"corrupt", q.corrupt},
	} {
		if part.chance > 0 {
			text += fmt.Sprintf(", %s %v", part.name, part.chance)
		}
	}
	return text
}
