package relay

import (
	"math"

	"golang.org/x/net/bpf"
)

// mostWords keeps a ring's program within the memory that older kernels allow a socket's options.
const mostWords = 250

// ringProgram returns the filter that picks a ring's frames. A packet socket
// sees every port before tc does, so this keeps the links that tc carries out of
// the relay's way. The ports are sorted, and become a bitmap of 32 a word.
//
// Ports past the last word that fits are all let in, and the relay passes over
// the frames that are not its own.
func ringProgram(size ringSize, ports []int) []bpf.Instruction {
	const take, leave = math.MaxUint32, 0
	program := []bpf.Instruction{
		bpf.LoadExtension{Num: bpf.ExtLen},
		bpf.JumpIf{Cond: bpf.JumpLessThan, Val: size.shortest, SkipTrue: 1},
		bpf.JumpIf{Cond: bpf.JumpGreaterThan, Val: size.longest, SkipFalse: 1},
		bpf.RetConstant{Val: leave},

		// X becomes the port's bit, and A the number of its word.
		bpf.LoadExtension{Num: bpf.ExtInterfaceIndex},
		bpf.ALUOpConstant{Op: bpf.ALUOpAnd, Val: 31},
		bpf.TAX{},
		bpf.LoadConstant{Dst: bpf.RegA, Val: 1},
		bpf.ALUOpX{Op: bpf.ALUOpShiftLeft},
		bpf.TAX{},
		bpf.LoadExtension{Num: bpf.ExtInterfaceIndex},
		bpf.ALUOpConstant{Op: bpf.ALUOpShiftRight, Val: 5},
	}
	var jumps []int
	for len(ports) > 0 && len(jumps) < mostWords {
		word, bits := ports[0]/32, uint32(0)
		for ; len(ports) > 0 && ports[0]/32 == word; ports = ports[1:] {
			bits |= 1 << (ports[0] % 32)
		}
		program = append(program,
			bpf.JumpIf{Cond: bpf.JumpEqual, Val: uint32(word), SkipFalse: 2},
			bpf.LoadConstant{Dst: bpf.RegA, Val: bits},
			bpf.Jump{}, // to the test of the bit
		)
		jumps = append(jumps, len(program)-1)
	}
	if len(ports) > 0 {
		program = append(program,
			bpf.JumpIf{Cond: bpf.JumpGreaterOrEqual, Val: uint32(ports[0] / 32), SkipFalse: 1},
			bpf.RetConstant{Val: take},
		)
	}
	program = append(program, bpf.RetConstant{Val: leave})

	for _, at := range jumps {
		program[at] = bpf.Jump{Skip: uint32(len(program) - at - 1)}
	}
	return append(program,
		bpf.JumpIfX{Cond: bpf.JumpBitsSet, SkipFalse: 1},
		bpf.RetConstant{Val: take},
		bpf.RetConstant{Val: leave},
	)
}
