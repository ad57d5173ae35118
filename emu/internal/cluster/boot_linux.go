package cluster

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"syscall"

	"golang.org/x/sys/unix"

	"emu/emu/internal/process"
	"emu/emu/internal/rootless"
)

// An agent starts in three stages, each the child of the one before. The first is
// Slurm's task, and opens the tunnel's socket on the real network. The second is
// process 1 of the lab's own namespaces, so that all of the lab ends with it. The third answers calls.

// The last argument names the stage. The shell that starts the first cannot choose the first argument.
const (
	firstStage  = string(process.Agent)
	secondStage = "emu-agent-init"
	thirdStage  = "emu-agent-serve"
)

const (
	// agentHome stands for the folder of a user's labs.
	agentHome = "/run/emu-agent"
	// socketFD is the tunnel's socket, and addressVariable the machine's first address with that socket's port.
	socketFD        = 3
	addressVariable = "EMU_AGENT_ADDRESS"
)

func init() {
	if len(os.Args) != 2 || os.Getenv(tokenVariable) == "" {
		return
	}
	var stage func() error
	switch os.Args[1] {
	case firstStage:
		stage = isolate
	case secondStage:
		stage = reap
	case thirdStage:
		stage = serveCalls
	default:
		return
	}
	process.SetName(process.Agent)
	// Later initialisers never run, but the agent needs only those of the packages that it imports.
	if err := stage(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

func startStage(stage string, socket *os.File, sys *syscall.SysProcAttr) (*os.Process, error) {
	files := []*os.File{os.Stdin, os.Stdout, os.Stderr, socket}
	return os.StartProcess(process.Executable(), []string{string(process.Agent), stage}, &os.ProcAttr{Dir: "/", Files: files, Sys: sys})
}

// isolate opens the tunnel's socket, and runs the second stage in namespaces of its own.
func isolate() error {
	const programFD = 4 // the executable, which bootScript leaves open
	unix.CloseOnExec(programFD)
	conn, err := net.ListenUDP("udp4", nil)
	if err != nil {
		return err
	}
	socket, err := conn.File()
	if err != nil {
		return err
	}
	own := netip.AddrPortFrom(firstAddress(), conn.LocalAddr().(*net.UDPAddr).AddrPort().Port())
	// While conn is open, each datagram would wake this process too.
	if err := conn.Close(); err != nil {
		return err
	}
	if err := os.Setenv(addressVariable, own.String()); err != nil {
		return err
	}
	child, err := startStage(secondStage, socket, rootless.Isolated())
	if err != nil {
		return rootless.Forbidden(errors.Unwrap(err))
	}
	_ = socket.Close() // the child has its own
	_, err = child.Wait()
	return err
}

// firstAddress is the machine's first that others may reach, or else its loopback's.
func firstAddress() netip.Addr {
	addresses, _ := net.InterfaceAddrs()
	for _, a := range addresses {
		if prefix, err := netip.ParsePrefix(a.String()); err == nil && prefix.Addr().Is4() && prefix.Addr().IsGlobalUnicast() {
			return prefix.Addr()
		}
	}
	return netip.AddrFrom4([4]byte{127, 0, 0, 1})
}

// reap waits for the lab's orphans, until the third stage ends.
func reap() error {
	if err := rootless.SettleIsolated(agentHome); err != nil {
		return err
	}
	// A session of its own gives the agent its share of the processors, whatever else the job runs.
	child, err := startStage(thirdStage, os.NewFile(socketFD, "tunnel"), &syscall.SysProcAttr{Setsid: true})
	if err != nil {
		return err
	}
	for {
		pid, err := unix.Wait4(-1, nil, 0, nil)
		if pid == child.Pid || err != nil && !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}
