package babel

// Our two extensions use types that §5 reserves for experiments. Other
// implementations ignore them, and a packet without them gets only the treatment
// that the RFC describes. Each is four octets: a type, the length 2, and "dv",
// which tells it from another experiment with the same type.
const (
	// RoutineMark is a TLV that starts a hello with no news. Its receiver may
	// leave the packet unread for an interval.
	RoutineMark uint32 = 224<<24 | markBody
	// RoutineOffset is where a packet has its RoutineMark.
	RoutineOffset = headerSize

	// orderedMark is a sub-TLV of an acknowledgment request. It says that the
	// sender's opaque values count upward, so a lower one is an older packet.
	orderedMark uint32 = 112<<24 | markBody

	markBody = 2<<16 | 'd'<<8 | 'v'
	markSize = 4
)

func startsWithMark(data []byte, mark uint32) bool {
	return len(data) >= markSize && be.Uint32(data) == mark
}
