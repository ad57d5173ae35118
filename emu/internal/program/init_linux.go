package program

import (
	"fmt"
	"os"
	"os/signal"

	"golang.org/x/sys/unix"

	"emu/emu/internal/process"
	"emu/emu/internal/view"
)

func init() { process.Play(process.Init, initMain) }

// initMain is process 1 of a node with a throwaway root. The root lasts as long as it does.
func initMain(args []string) int {
	labDir, node := args[0], args[1]
	signal.Ignore() // with SIGCHLD ignored, the kernel reaps the orphans
	dir, err := process.Input()
	if err == nil {
		err = view.View{LabDir: labDir, Node: node}.MakeRoot(string(dir))
	}
	process.Ready(err)
	if err != nil {
		return 1
	}
	for {
		_ = unix.Pause()
	}
}

// openPIDs opens the PID namespace of the node's init, which it starts if there is none.
func (n Node) openPIDs() (pids *os.File, err error) {
	service := process.Service{
		Owner: n.owner(process.Init), LabDir: n.LabDir, Slot: n.InitSlot,
		Args: []string{n.Name}, Input: []byte(n.Throwaway.Dir),
		Namespaces: unix.CLONE_NEWPID | unix.CLONE_NEWNS | unix.CLONE_NEWIPC | unix.CLONE_NEWNET,
	}
	err = n.view().WithEtc(n.Host, func() error {
		pid, err := process.Holder(n.LabDir, n.InitSlot)
		if err == nil && pid == 0 {
			if err := service.Start(); err != nil {
				return err
			}
			pid, err = process.Holder(n.LabDir, n.InitSlot)
		}
		if err != nil {
			return err
		}
		pids, err = os.Open(fmt.Sprintf("/proc/%d/ns/pid", pid))
		return err
	})
	return pids, err
}

// amongOwnProcesses runs start such that the process that it makes is in the
// node's PID namespace, if the node has one. The calling thread must be locked.
func (n Node) amongOwnProcesses(start func() error) error {
	if n.Throwaway == nil {
		return start()
	}
	pids, err := n.openPIDs()
	if err != nil {
		return err
	}
	defer pids.Close()
	callers, err := os.Open("/proc/self/ns/pid")
	if err != nil {
		return err
	}
	defer callers.Close()
	if err := unix.Setns(int(pids.Fd()), unix.CLONE_NEWPID); err != nil {
		return err
	}
	defer unix.Setns(int(callers.Fd()), unix.CLONE_NEWPID) //nolint:errcheck // a thread may always return to its own
	return start()
}
