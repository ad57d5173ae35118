package shape

import (
	"errors"
	"fmt"
	"net"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
	"emu/topo"
)

// TapQueue is how many frames a tap holds for the relay before it drops them.
const TapQueue = 4096

const (
	tunDevice = "/dev/net/tun"
	// tapMTU is too small for IPv6, which keeps a tap silent whatever the
	// sysctls say. Redirected frames are not checked against it.
	tapMTU = 68
)

// Tap is an interface by which a node's frames reach the relay.
type Tap struct {
	Name     string
	Index    int
	offloads int
}

// TapFor returns the tap that serves a port. The kernel splits GSO frames on
// their way into a tap that does not offer to take them whole.
func TapFor(s topo.Shaping) Tap {
	if perPacket(s) {
		return Tap{"emu-split", 3, unix.TUN_F_CSUM}
	}
	return Tap{"emu-delay", 2, unix.TUN_F_CSUM | unix.TUN_F_TSO4 | unix.TUN_F_TSO6 | unix.TUN_F_TSO_ECN}
}

// Open attaches to the tap in the calling thread's namespace. Each read of the
// non-blocking descriptor gives a virtio_net_hdr and one frame.
func (t Tap) Open() (int, error) {
	fd, err := unix.Open(tunDevice, unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return -1, fmt.Errorf("open %s: %w", tunDevice, err)
	}
	if err := t.attach(fd); err != nil {
		_ = unix.Close(fd)
		return -1, fmt.Errorf("attach to tap %s: %w", t.Name, err)
	}
	return fd, nil
}

func (t Tap) attach(fd int) error {
	request, err := unix.NewIfreq(t.Name)
	if err != nil {
		return err
	}
	request.SetUint16(unix.IFF_TAP | unix.IFF_NO_PI | unix.IFF_VNET_HDR)
	if err := unix.IoctlSetPointerInt(fd, unix.TUNSETIFINDEX, t.Index); err != nil {
		return err
	}
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		return err
	}
	return unix.IoctlSetInt(fd, unix.TUNSETOFFLOAD, t.offloads)
}

// create makes the tap in the calling thread's namespace.
func (t Tap) create() error {
	fd, err := t.Open()
	if err != nil {
		return err
	}
	return errors.Join(unix.IoctlSetInt(fd, unix.TUNSETPERSIST, 1), unix.Close(fd))
}

// ensure makes the tap exist and be up. It goes up last, so one that is up is complete.
func (t Tap) ensure(n *namespace.Namespace) error {
	link, err := n.Netlink.LinkByIndex(t.Index)
	switch {
	case errors.As(err, &netlink.LinkNotFoundError{}):
		err = n.Do(t.create)
	case err != nil:
	case link.Attrs().Name != t.Name:
		err = fmt.Errorf("interface %s has its index, %d: delete that interface", link.Attrs().Name, t.Index)
	case link.Attrs().Flags&net.FlagUp != 0:
		return nil
	}
	if err != nil {
		return err
	}
	// The default qdisc would take memory and never hold a frame.
	root := nl.TcMsg{Ifindex: int32(t.Index), Parent: netlink.HANDLE_ROOT, Handle: netlink.MakeHandle(1, 0)}
	if link == nil {
		if err := tc(n.Request).put(unix.RTM_NEWQDISC, root, "noqueue", nil); err != nil {
			return err
		}
	}
	if err := t.set(n, 0, nl.NewRtAttr(unix.IFLA_MTU, nl.Uint32Attr(tapMTU)), nl.NewRtAttr(unix.IFLA_TXQLEN, nl.Uint32Attr(TapQueue))); err != nil {
		return err
	}
	return t.set(n, unix.IFF_UP|unix.IFF_NOARP)
}

// set raises flags and sets attributes in one request.
func (t Tap) set(n *namespace.Namespace, flags uint32, attributes ...*nl.RtAttr) error {
	header := nl.NewIfInfomsg(unix.AF_UNSPEC)
	header.Index, header.Flags, header.Change = int32(t.Index), flags, flags
	r := n.Request(unix.RTM_SETLINK, unix.NLM_F_ACK)
	r.AddData(header)
	for _, a := range attributes {
		r.AddData(a)
	}
	_, err := r.Execute(unix.NETLINK_ROUTE, 0)
	return err
}
