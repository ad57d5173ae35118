package shape

import (
	"bytes"
	"fmt"
	"math"
	"time"

	"github.com/vishvananda/netlink/nl"

	"emu/emu/internal/namespace"
	"emu/topo"
)

// tick is the kernel scheduler's unit of time.
const tick = 64 * time.Nanosecond

// settings are the parameters of a qdisc, class or filter, in a form that
// survives a trip through the kernel unchanged.
type settings interface {
	kind() string
	encode() *nl.RtAttr
	// matches reports whether an object with these options needs no change.
	matches(options []byte) bool
}

// tbf is a token bucket. Rates are in bytes a second and bursts in ticks. It
// splits any GSO frame that is larger than either burst.
type tbf struct {
	rate, peak       uint64
	burst, peakBurst uint32
	// limit sizes, in bytes, the queue that stands in until the child is added.
	limit uint32
}

// framePerTick is a rate beyond any veth's, at which a burst of one tick is
// exactly one wire-sized frame.
func framePerTick(s topo.Shaping) uint64 { return uint64(frameSize(s)) * uint64(time.Second/tick) }

// newSplitter returns a tbf that limits nothing, and splits GSO frames if s
// needs that. It is there either way, so that loss and jitter come and go
// without rebuilding the tree and losing what is in flight.
func newSplitter(s topo.Shaping) tbf {
	const wide = 1 << 20
	if PerPacket(s) {
		return tbf{rate: framePerTick(s), burst: 1, limit: wide}
	}
	return tbf{rate: framePerTick(s), burst: wide, limit: wide}
}

// newLimiter returns the tbf that enforces s.Rate.
func newLimiter(s topo.Shaping) (tbf, error) {
	if s.Queue > queueLimit {
		return tbf{}, fmt.Errorf("a queue of %d packets is too long: use at most %d", s.Queue, queueLimit)
	}
	rate := uint64(s.Rate) / 8
	burst := math.Ceil((float64(frameSize(s))/float64(rate) + burstTime.Seconds()) / tick.Seconds())
	if burst > math.MaxUint32 {
		return tbf{}, fmt.Errorf("a rate of %d bit/s is too low for an MTU of %d: raise the rate or lower the MTU", uint64(s.Rate), s.MTU)
	}
	limiter := tbf{rate: rate, burst: uint32(burst), limit: uint32(min(int64(QueueLength(s))*int64(frameSize(s)), math.MaxUint32))}
	// The queue counts a GSO frame as one packet, so frames are split before it.
	if (s.Queue > 0 || s.Rate <= splitRate) && framePerTick(s) > rate {
		limiter.peak, limiter.peakBurst = framePerTick(s), 1
	}
	return limiter, nil
}

func (tbf) kind() string { return "tbf" }

func (q tbf) encode() *nl.RtAttr {
	spec := func(rate uint64) nl.TcRateSpec {
		return nl.TcRateSpec{Linklayer: nl.LINKLAYER_ETHERNET, Rate: uint32(min(rate, math.MaxUint32))}
	}
	fixed := nl.TcTbfQopt{Rate: spec(q.rate), Peakrate: spec(q.peak), Limit: q.limit, Buffer: q.burst, Mtu: q.peakBurst}
	options := nl.NewRtAttr(nl.TCA_OPTIONS, nil)
	options.AddRtAttr(nl.TCA_TBF_PARMS, fixed.Serialize())
	options.AddRtAttr(nl.TCA_TBF_RATE64, nl.Uint64Attr(q.rate))
	options.AddRtAttr(nl.TCA_TBF_PRATE64, nl.Uint64Attr(q.peak))
	return options
}

func (q tbf) matches(options []byte) bool { return q == decodeTbf(options) }

func decodeTbf(options []byte) tbf {
	raw := namespace.Attribute(options, nl.TCA_TBF_PARMS)
	if len(raw) < nl.SizeofTcTbfQopt {
		return tbf{}
	}
	fixed := nl.DeserializeTcTbfQopt(raw)
	return tbf{
		rate:      uint64Or(namespace.Attribute(options, nl.TCA_TBF_RATE64), uint64(fixed.Rate.Rate)),
		peak:      uint64Or(namespace.Attribute(options, nl.TCA_TBF_PRATE64), uint64(fixed.Peakrate.Rate)),
		burst:     fixed.Buffer,
		peakBurst: fixed.Mtu,
		limit:     fixed.Limit,
	}
}

// bands is an htb that limits nothing, and serves control traffic first. Its
// filter sends that to htb's direct queue, and all else takes its one class.
// pfifo_fast cannot do this, since a frame's priority does not survive a veth,
// and many kernels without netem lack prio too.
type bands struct{}

func (bands) kind() string { return "htb" }

func (bands) encode() *nl.RtAttr {
	const version = 3
	fixed := nl.TcHtbGlob{Version: version, Rate2Quantum: 1, Defcls: onlyClass}
	options := nl.NewRtAttr(nl.TCA_OPTIONS, nil)
	options.AddRtAttr(nl.TCA_HTB_INIT, fixed.Serialize())
	options.AddRtAttr(nl.TCA_HTB_DIRECT_QLEN, nl.Uint32Attr(ControlQueue))
	return options
}

// matches is always true, because the kernel cannot change an htb in place.
func (bands) matches([]byte) bool { return true }

// dataClass is the class of bands. Its rate is beyond any veth's.
type dataClass struct{}

const dataClassRate = 1_000_000_000_000 / 8

func (dataClass) kind() string { return "htb" }

func (dataClass) encode() *nl.RtAttr {
	const burst = uint32(time.Millisecond / tick)
	rate := nl.TcRateSpec{Linklayer: nl.LINKLAYER_ETHERNET, Rate: math.MaxUint32}
	fixed := nl.TcHtbCopt{Rate: rate, Ceil: rate, Buffer: burst, Cbuffer: burst, Quantum: 1 << 16}
	options := nl.NewRtAttr(nl.TCA_OPTIONS, nil)
	options.AddRtAttr(nl.TCA_HTB_PARMS, fixed.Serialize())
	options.AddRtAttr(nl.TCA_HTB_RATE64, nl.Uint64Attr(dataClassRate))
	options.AddRtAttr(nl.TCA_HTB_CEIL64, nl.Uint64Attr(dataClassRate))
	return options
}

func (dataClass) matches(options []byte) bool {
	return uint64Or(namespace.Attribute(options, nl.TCA_HTB_RATE64), 0) == dataClassRate &&
		uint64Or(namespace.Attribute(options, nl.TCA_HTB_CEIL64), 0) == dataClassRate
}

// fifo is the queue in which data waits for a link's rate. Its limit is in packets.
type fifo struct{ limit uint32 }

func (fifo) kind() string { return "pfifo" }

func (q fifo) encode() *nl.RtAttr { return nl.NewRtAttr(nl.TCA_OPTIONS, nl.Uint32Attr(q.limit)) }

func (q fifo) matches(options []byte) bool { return bytes.Equal(options, nl.Uint32Attr(q.limit)) }
