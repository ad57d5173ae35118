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

// slim is the path of that very emu-dvd, if it lies beside this program.
var slim = sync.OnceValue(func() string {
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
	own, ownErr := os.Stat(self)
	other, otherErr := file.Stat()
	if ownErr != nil || otherErr != nil || own.Sys().(*syscall.Stat_t).Uid != other.Sys().(*syscall.Stat_t).Uid {
		return ""
	}
	head := make([]byte, 8192) // the linker puts the ID in the first page
	if _, err := file.Read(head); err != nil || !bytes.Contains(head, []byte(slimBuild)) {
		return ""
	}
	return path
})
