package emu_test

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"emu/emu"
	"emu/emu/emutest"
)

const settle = 200 * time.Millisecond

func upTriangle(t *testing.T) *emu.Lab {
	t.Helper()
	if os.Getenv("EMU_KERNEL_TESTS") != "1" {
		t.Skip("needs the kernel: run make test")
	}
	return emutest.Up(t, "links: [A B, B C, A C 5]")
}

// attachProcess joins a process in a network namespace of its own to router A, and returns what ends it.
func attachProcess(t *testing.T, lab *emu.Lab, name string) (end func()) {
	t.Helper()
	cmd := exec.Command("sleep", "infinity")
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	end = func() {
		_ = cmd.Process.Kill() // it may have been ended already
		_ = cmd.Wait()
	}
	t.Cleanup(end)
	if _, err := lab.Attach(t.Context(), emu.AttachOptions{Name: name, To: "A", PID: cmd.Process.Pid}); err != nil {
		t.Fatal(err)
	}
	return end
}

func TestMeasureLeavesOutAGuestThatIsGone(t *testing.T) {
	lab := upTriangle(t)
	end := attachProcess(t, lab, "gone")
	attachProcess(t, lab, "stays")
	end()
	if err := lab.Wait(t.Context()); err != nil {
		t.Fatal(err)
	}
	got, err := lab.Measure(t.Context(), settle, func() error { return lab.LinkDown(t.Context(), "A", "B") })
	if err != nil || got.Converge == 0 || got.Packets == 0 {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestMeasureRefusesAChangeOfNodes(t *testing.T) {
	lab := upTriangle(t)
	_, err := lab.Measure(t.Context(), settle, func() error {
		attachProcess(t, lab, "late")
		return nil
	})
	if err == nil || !strings.Contains(err.Error(), "gained or lost nodes") {
		t.Errorf("got %v", err)
	}
}
