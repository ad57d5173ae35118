package wire

import (
	"fmt"
	"slices"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
)

// opaqueOffloads leave work in a frame that a packet socket cannot describe, so
// the relay could neither split such a frame nor have it finished. Without them
// a node does that work itself, as with most network cards.
var opaqueOffloads = []string{
	"tx-checksum-sctp", "tx-sctp-segmentation", "tx-udp-segmentation", "tx-gso-list",
	"tx-gre-segmentation", "tx-gre-csum-segmentation", "tx-ipxip4-segmentation", "tx-ipxip6-segmentation",
	"tx-udp_tnl-segmentation", "tx-udp_tnl-csum-segmentation", "tx-tcp-accecn-segmentation",
}

// limitOffloads turns the opaque offloads off on a node's new interfaces.
func limitOffloads(node *namespace.Namespace, ports []port) error {
	return node.Do(func() error {
		socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
		if err != nil {
			return err
		}
		defer unix.Close(socket)
		for _, p := range ports {
			request, err := offloadRequest()
			if err == nil {
				err = ethtool(socket, p.near.Interface, unsafe.Pointer(&request))
			}
			if err != nil {
				return fmt.Errorf("set the offloads of %s of %s: %w", p.near.Interface, p.near.Node, err)
			}
		}
		return nil
	})
}

// mostFeatures is room for all of a kernel's features, of which there are 64.
const mostFeatures = 256

// setFeatures is the kernel's struct ethtool_sfeatures.
type setFeatures struct {
	command, size uint32
	blocks        [mostFeatures / 32]struct{ valid, requested uint32 }
}

// offloadRequest finds the offloads by name, because their numbers vary between kernels.
var offloadRequest = sync.OnceValues(func() (setFeatures, error) {
	const featureNames = 4 // ETH_SS_FEATURES
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return setFeatures{}, err
	}
	defer unix.Close(socket)
	list := struct {
		command, set, count uint32
		names               [mostFeatures][32]byte
	}{command: unix.ETHTOOL_GSTRINGS, set: featureNames}
	if err := ethtool(socket, "lo", unsafe.Pointer(&list)); err != nil {
		return setFeatures{}, err
	}
	request := setFeatures{command: unix.ETHTOOL_SFEATURES, size: (list.count + 31) / 32}
	for i, name := range list.names[:list.count] {
		if slices.Contains(opaqueOffloads, unix.ByteSliceToString(name[:])) {
			request.blocks[i/32].valid |= 1 << (i % 32)
		}
	}
	return request, nil
})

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
