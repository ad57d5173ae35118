package wire

import (
	"slices"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
)

// mostFeatures is room for all of a kernel's features, of which there are 64.
const mostFeatures = 256

// featureSet has a bit for each feature, in the kernel's blocks.
type featureSet []uint32

// featureNames lists the kernel's features. Their numbers vary between kernels.
var featureNames = sync.OnceValues(func() (names []string, err error) {
	const features = 4 // ETH_SS_FEATURES
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	defer unix.Close(socket)
	list := struct {
		command, set, count uint32
		names               [mostFeatures][32]byte
	}{command: unix.ETHTOOL_GSTRINGS, set: features}
	if err := ethtool(socket, "lo", unsafe.Pointer(&list)); err != nil {
		return nil, err
	}
	for _, name := range list.names[:list.count] {
		names = append(names, unix.ByteSliceToString(name[:]))
	}
	return names, nil
})

// pick returns those of the known features that are wanted.
func pick(known, wanted []string) featureSet {
	set := make(featureSet, (len(known)+31)/32)
	for i, name := range known {
		if slices.Contains(wanted, name) {
			set[i/32] |= 1 << (i % 32)
		}
	}
	return set
}

// setFeatures turns some of an interface's features on, but for those in off.
func setFeatures(socket int, name string, features, off []string) error {
	known, err := featureNames()
	if err != nil {
		return err
	}
	changed, cleared := pick(known, features), pick(known, off)
	request := struct { // ethtool_sfeatures
		command, size uint32
		blocks        [mostFeatures / 32]struct{ valid, requested uint32 }
	}{command: unix.ETHTOOL_SFEATURES, size: uint32(len(changed))}
	for i := range changed {
		request.blocks[i].valid = changed[i]
		request.blocks[i].requested = changed[i] &^ cleared[i]
	}
	return ethtool(socket, name, unsafe.Pointer(&request))
}

// anyActive reports whether an interface has any of these features on.
func anyActive(socket int, name string, features []string) (bool, error) {
	known, err := featureNames()
	if err != nil {
		return false, err
	}
	request := struct { // ethtool_gfeatures
		command, size uint32
		blocks        [mostFeatures / 32]struct{ available, requested, active, fixed uint32 }
	}{command: unix.ETHTOOL_GFEATURES, size: mostFeatures / 32}
	if err := ethtool(socket, name, unsafe.Pointer(&request)); err != nil {
		return false, err
	}
	for i, bits := range pick(known, features) {
		if request.blocks[i].active&bits != 0 {
			return true, nil
		}
	}
	return false, nil
}

// withSocket calls do with a socket that reaches a node's interfaces.
func withSocket(node *namespace.Namespace, do func(socket int) error) error {
	return node.Do(func() error {
		socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
		if err != nil {
			return err
		}
		defer unix.Close(socket)
		return do(socket)
	})
}

func ethtool(socket int, name string, command unsafe.Pointer) error {
	request := struct {
		name    [unix.IFNAMSIZ]byte
		command unsafe.Pointer
		_       [16]byte
	}{command: command}
	copy(request.name[:], name)
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(socket), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&request))); errno != 0 {
		return errno
	}
	return nil
}
