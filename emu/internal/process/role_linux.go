package process

import (
	"errors"
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// The descriptors that a service inherits.
const (
	// readyFD brings its input, and is closed once it is ready. What it writes
	// there first is its reason for failing.
	readyFD = 3
	gateFD  = 4
)

// Play is called from an init function. If this process was started as a
// service with that role, it runs main and exits, so the program's own main
// function never runs. The arguments are the lab's folder and [Service.Args].
func Play(role Role, main func(args []string) int) {
	if len(os.Args) < 3 || Role(os.Args[0]) != role {
		return
	}
	unix.CloseOnExec(readyFD) // a child that held it would keep the starter waiting
	slot, _ := strconv.Atoi(os.Args[1])
	if claimed, err := claim(os.Args[2], Slot(slot)); !claimed {
		Ready(err)
		os.Exit(1)
	}
	// The goroutine that runs init is tied to its thread, and so would pay for
	// a thread switch at every wake-up.
	go func() { os.Exit(main(os.Args[2:])) }()
	select {}
}

// Input returns what a service was given by its starter.
func Input() ([]byte, error) { return readAll(readyFD) }

func readAll(fd int) ([]byte, error) {
	var input []byte
	for buffer := make([]byte, 4096); ; {
		n, err := unix.Read(fd, buffer)
		if errors.Is(err, unix.EINTR) {
			continue
		} else if n <= 0 {
			return input, err
		}
		input = append(input, buffer[:n]...)
	}
}

// Ready is called by a service: with nil once it works, or with why it cannot.
func Ready(failure error) {
	if failure != nil {
		_, _ = unix.Write(readyFD, []byte(failure.Error())) // the starter may be gone
	}
	_ = unix.Close(readyFD)
}

// Gate holds services back until all are ready. It opens if its maker dies.
type Gate struct{ pipe [2]int }

// NewGate returns a shut gate.
func NewGate() (*Gate, error) {
	g := new(Gate)
	return g, unix.Pipe2(g.pipe[:], unix.O_CLOEXEC|unix.O_NONBLOCK)
}

// Open lets the services go. It must be called once.
func (g *Gate) Open() { _, _ = unix.Close(g.pipe[0]), unix.Close(g.pipe[1]) }

// AwaitGate is called by a service that was started with a gate.
func AwaitGate() {
	// Through the runtime's poller, since a blocking read would cost a thread.
	gate := os.NewFile(gateFD, "gate")
	defer gate.Close()
	_, _ = gate.Read(make([]byte, 1)) // the only news is its end
}
