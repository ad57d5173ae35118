package kernel

import (
	"unsafe"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// Namespace opens sockets in one network namespace, as [unix.Socket] does in
// the caller's. A socket stays in its namespace, so nothing else in this package
// depends on the thread that it runs on.
type Namespace func(domain, kind, protocol int) (fd int, err error)

func (ns Namespace) socket(domain, kind, protocol int) (int, error) {
	return ns(domain, kind|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, protocol)
}

// growBuffers settles for the system's maximum where it may not exceed it.
func growBuffers(fd, size int) {
	grow := func(forced, capped int) {
		err := unix.SetsockoptInt(fd, unix.SOL_SOCKET, forced, size)
		if err != nil {
			_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, capped, size)
		}
	}
	grow(unix.SO_RCVBUFFORCE, unix.SO_RCVBUF)
	grow(unix.SO_SNDBUFFORCE, unix.SO_SNDBUF)
}

// attachFilter has the kernel run a program on each message for a socket. The
// program returns how many bytes to keep, and 0 drops the message.
func attachFilter(fd int, program []bpf.Instruction) error {
	assembled, err := bpf.Assemble(program)
	if err != nil {
		return err
	}
	filter := make([]unix.SockFilter, len(assembled))
	for i, raw := range assembled {
		filter[i] = unix.SockFilter{Code: raw.Op, Jt: raw.Jt, Jf: raw.Jf, K: raw.K}
	}
	return unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]})
}

func rawRead(fd int, buffer []byte) (int, unix.Errno) {
	n, _, errno := unix.RawSyscall(unix.SYS_READ, uintptr(fd), uintptr(unsafe.Pointer(&buffer[0])), uintptr(len(buffer)))
	return int(n), errno
}

func rawWrite(fd int, data []byte) error {
	_, _, errno := unix.RawSyscall(unix.SYS_WRITE, uintptr(fd), uintptr(unsafe.Pointer(&data[0])), uintptr(len(data)))
	if errno != 0 {
		return errno
	}
	return nil
}

// bytesOf returns the memory of one of the kernel's structures.
func bytesOf[T any](value *T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(value)), unsafe.Sizeof(*value))
}

// structOf copies one of the kernel's structures from the start of data.
func structOf[T any](data []byte) T {
	var value T
	copy(bytesOf(&value), data)
	return value
}
