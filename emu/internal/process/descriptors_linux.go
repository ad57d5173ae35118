package process

import (
	"os"

	"golang.org/x/sys/unix"
)

// ReserveDescriptors makes room for count descriptors in one step, because each doubling of
// a process's table waits for an RCU grace period. It returns count, or the process's limit if that is lower.
func ReserveDescriptors(count uint64) int {
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) != nil {
		return 0
	}
	allowed := int(min(limit.Cur, count))
	if fd, err := unix.FcntlInt(os.Stderr.Fd(), unix.F_DUPFD_CLOEXEC, allowed-1); err == nil {
		_ = unix.Close(fd)
	}
	return allowed
}
