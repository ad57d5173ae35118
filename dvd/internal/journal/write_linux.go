package journal

import (
	"io"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// noFollow refuses a symbolic link, which could lead a privileged process to any file.
const noFollow = unix.O_NOFOLLOW

// write does not tell the Go runtime of the call, which would wake its monitor
// thread: that costs more than the write.
func write(file *os.File, data []byte) (int, error) {
	n, _, errno := unix.RawSyscall(unix.SYS_WRITE, file.Fd(), uintptr(unsafe.Pointer(unsafe.SliceData(data))), uintptr(len(data)))
	switch {
	case errno != 0:
		return 0, &os.PathError{Op: "write", Path: file.Name(), Err: errno}
	case int(n) < len(data):
		return int(n), io.ErrShortWrite
	}
	return len(data), nil
}
