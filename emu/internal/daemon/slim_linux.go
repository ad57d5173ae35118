package daemon

import (
	"bytes"
	"os"
	"path/filepath"
	"sync"
	"syscall"

	"emu/emu/internal/process"
)

// slimBuild is set by the Makefile to the Go build ID of the emu-dvd that it built with this program.
var slimBuild string

// slimProgram is the path of the emu-dvd with that ID if it lies beside this program, or else empty.
var slimProgram = sync.OnceValue(func() string {
	self, err := os.Executable()
	if err != nil || slimBuild == "" {
		return ""
	}
	path := filepath.Join(filepath.Dir(self), string(process.Daemon))
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	// Root must not run a file that a stranger has put beside emu.
	if !sameOwner(file, self) || !hasBuildID(file, slimBuild) {
		return ""
	}
	return path
})

func sameOwner(file *os.File, path string) bool {
	a, errA := file.Stat()
	b, errB := os.Stat(path)
	return errA == nil && errB == nil && a.Sys().(*syscall.Stat_t).Uid == b.Sys().(*syscall.Stat_t).Uid
}

func hasBuildID(program *os.File, id string) bool {
	head := make([]byte, 8192) // the linker puts the ID in the first page
	_, err := program.Read(head)
	return err == nil && bytes.Contains(head, []byte(id))
}
