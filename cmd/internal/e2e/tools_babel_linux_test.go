//go:build tools

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

const (
	// helloInterval is every speaker's. No time-out comes within an interval of
	// a speaker's falling silent, so whatever is prompt was a retraction.
	helloInterval = 4 * time.Second
	prompt        = helloInterval * 3 / 4
)

// speaker is a namespace that owns one IPv4 and one IPv6 address.
type speaker struct {
	t      *testing.T
	netns  string
	number int
}

func newSpeaker(t *testing.T, number int) *speaker {
	t.Helper()
	s := &speaker{t, fmt.Sprintf("speaker%d", labCount.Add(1)), number}
	run(t, "ip", "netns", "add", s.netns)
	t.Cleanup(func() { run(t, "ip", "netns", "delete", s.netns) })
	run(t, "ip", inside(s.netns, "sh", "-ec", `cd /proc/sys/net
		echo 1 >ipv4/ip_forward; echo 1 >ipv6/conf/all/forwarding; echo 0 >ipv6/conf/default/accept_dad`)...)
	s.ip("link set lo up")
	for _, prefix := range s.prefixes() {
		s.ip("address add %s dev lo", prefix)
	}
	return s
}

func (s *speaker) prefixes() []string {
	return []string{fmt.Sprintf("198.51.100.%d/32", s.number), fmt.Sprintf("2001:db8::%d/128", s.number)}
}

func (s *speaker) ip(format string, args ...any) string {
	s.t.Helper()
	return run(s.t, "ip", strings.Fields("-n "+s.netns+" "+fmt.Sprintf(format, args...))...)
}

// connect joins two speakers by a veth pair with the same name at both ends.
// Each end has the link-local address fe80::NUMBER.
func (s *speaker) connect(other *speaker, name string, subnet int) {
	s.t.Helper()
	s.ip("link add %s type veth peer name %[1]s netns %s", name, other.netns)
	s.raise(name, subnet)
	other.raise(name, subnet)
	s.awaitUp(name)
	other.awaitUp(name)
}

// newLine connects four speakers in the order returned. The middle link is
// "wire", and the outer two are "back".
func newLine(t *testing.T) (beyond, other, near, far *speaker) {
	t.Helper()
	other, near, far, beyond = newSpeaker(t, 1), newSpeaker(t, 2), newSpeaker(t, 3), newSpeaker(t, 4)
	near.connect(other, "wire", 1)
	near.connect(far, "back", 2)
	other.connect(beyond, "back", 3)
	return beyond, other, near, far
}

// raise gives an interface its addresses and sets it up.
func (s *speaker) raise(name string, subnet int) {
	s.t.Helper()
	s.ip("link set %s addrgenmode none", name)
	s.ip("address add 10.9.%d.%d/24 dev %s", subnet, s.number, name)
	s.ip("address add fe80::%d/64 dev %s", s.number, name)
	s.ip("link set %s up", name)
}

func (s *speaker) awaitUp(name string) {
	s.t.Helper()
	eventually(s.t, func() error {
		if out := s.ip("link show %s", name); !strings.Contains(out, "state UP") {
			return fmt.Errorf("not up: %s", out)
		}
		return nil
	})
}

func (s *speaker) startDVD(interfaces ...string) *background {
	s.t.Helper()
	command := []string{os.Getenv("EMU_DVD_BIN"), "--interval", helloInterval.String(), "--announce", strings.Join(s.prefixes(), ",")}
	return startInside(s.t, s.netns, slices.Concat(command, interfaces)...)
}

// awaitRoutes waits until the kernel sends both of another's prefixes out of a
// device or, if that is "", forwards neither.
func (s *speaker) awaitRoutes(to *speaker, device string) {
	s.t.Helper()
	for i, family := range []string{"-4", "-6"} {
		eventually(s.t, func() error {
			out := s.ip("%s route show %s type unicast", family, to.prefixes()[i])
			if device == "" && out != "" || device != "" && !strings.Contains(out, " dev "+device+" ") {
				return fmt.Errorf("speaker %d routes %s as %q, want the device %q", s.number, to.prefixes()[i], out, device)
			}
			return nil
		})
	}
}

func (s *speaker) ping(to *speaker) {
	s.t.Helper()
	for i := range s.prefixes() {
		source, _, _ := strings.Cut(s.prefixes()[i], "/")
		target, _, _ := strings.Cut(to.prefixes()[i], "/")
		run(s.t, "ip", inside(s.netns, "ping", "-n", "-c1", "-W5", "-I", source, target)...)
	}
}

func (s *speaker) wantWithdrawal(of *speaker, what string, cause func()) {
	s.t.Helper()
	for i, family := range []string{"-4", "-6"} {
		eventually(s.t, func() error {
			if s.ip("%s route show %s type unicast", family, of.prefixes()[i]) == "" {
				return fmt.Errorf("speaker %d has no route to %s that could be withdrawn", s.number, of.prefixes()[i])
			}
			return nil
		})
	}
	start := time.Now()
	cause()
	s.awaitRoutes(of, "")
	wantBetween(s.t, what+", s", time.Since(start).Seconds(), 0, prompt.Seconds())
}

// A peer starts another implementation on the interfaces "wire" and
// "back", announcing the addresses of lo.
type peer func(*speaker) *background

func startBabeld(s *speaker) *background {
	dir := s.t.TempDir()
	config := writeFile(s.t, "babeld.conf", fmt.Sprintf(`
random-id true
default type wired hello-interval %v
interface wire
interface back
redistribute local ip %s allow
redistribute local ip %s allow
redistribute local deny
`, helloInterval.Seconds(), s.prefixes()[0], s.prefixes()[1]))
	return startInside(s.t, s.netns, "babeld", "-c", config, "-I", filepath.Join(dir, "pid"), "-S", filepath.Join(dir, "state"))
}

// startBIRD leaves out the log class "fatal", in which BIRD reports a clean exit.
func startBIRD(s *speaker) *background {
	config := writeFile(s.t, "bird.conf", fmt.Sprintf(`
log stderr { remote, warning, error, auth, bug };
router id 198.51.100.%d;
protocol device {}
protocol direct { ipv4; ipv6; interface "lo"; }
protocol kernel { ipv4 { export where source = RTS_BABEL; }; }
protocol kernel { ipv6 { export where source = RTS_BABEL; }; }
protocol babel {
	interface "wire", "back" { type wired; hello interval %v s; };
	ipv4 { import all; export all; };
	ipv6 { import all; export all; };
}
`, s.number, helloInterval.Seconds()))
	return startInside(s.t, s.netns, "bird", "-f", "-c", config, "-s", filepath.Join(s.t.TempDir(), "control"))
}

// startFRRBabel announces the subnets of the links too.
func startFRRBabel(s *speaker) *background {
	return s.startFRR("babeld", fmt.Sprintf(`
interface wire
 babel wired
 babel hello-interval %d
interface back
 babel wired
 babel hello-interval %[1]d
router babel
 network wire
 network back
 redistribute ipv4 connected
 redistribute ipv6 connected
`, helloInterval.Milliseconds())).daemon
}

func TestToolsFRRBabel(t *testing.T) { testPeer(t, startFRRBabel) }

func TestToolsBabeld(t *testing.T) { testPeer(t, startBabeld) }

func TestToolsBIRD(t *testing.T) { testPeer(t, startBIRD) }

// testPeer runs the line: beyond, other, near, far. All but other run dvd.
func testPeer(t *testing.T, start peer) {
	needKernel(t)
	t.Parallel()
	beyond, other, near, far := newLine(t)
	capture := near.startTcpdump("udp port 6696 and src fe80::2")
	nearDaemon := near.startDVD("wire", "back")
	beyondDaemon := beyond.startDVD("back")
	far.startDVD("back")
	began := time.Now()
	otherDaemon := start(other)

	other.awaitRoutes(near, "wire")
	other.awaitRoutes(far, "wire")
	other.awaitRoutes(beyond, "back")
	near.awaitRoutes(other, "wire")
	far.awaitRoutes(other, "back")
	far.awaitRoutes(beyond, "back")
	beyond.awaitRoutes(far, "back")
	t.Logf("routes exchanged in %.2f s", time.Since(began).Seconds())
	// A peer that could not read past the mark would miss these hellos, and drop the link.
	eventually(t, func() error {
		if count := strings.Count(capture.output(), routineMark); count < 4 {
			return fmt.Errorf("dvd has sent %d routine hellos", count)
		}
		return nil
	})
	other.ping(far)
	beyond.ping(far)

	// The peer withdraws a learnt route, because babeld 1.12.1 retracts ::/0 in
	// place of an address of its own that is deleted.
	near.wantWithdrawal(beyond, "dvd follows the peer's retraction", beyondDaemon.stop)
	other.wantWithdrawal(far, "the peer follows dvd's retraction", func() { far.ip("link set back down") })
	other.ping(near) // the other prefixes stay
	other.wantWithdrawal(near, "the peer follows dvd's SIGTERM", nearDaemon.stop)

	near.startDVD("wire")
	near.awaitRoutes(other, "wire")
	other.awaitRoutes(near, "wire")
	near.wantWithdrawal(other, "dvd follows the peer's SIGTERM", otherDaemon.stop)

	if text := otherDaemon.output(); text != "" {
		t.Errorf("the peer complained:\n%s", text)
	}
	for _, prefix := range far.prefixes() {
		capture.await("Update " + prefix + " metric 65535")
	}
	wantCleanDecoding(t, capture)
}

// startTcpdump decodes the packets on the speaker's link.
func (s *speaker) startTcpdump(filter string) *background {
	s.t.Helper()
	// -K, because veth leaves checksums to an offload that never comes.
	b := startInside(s.t, s.netns, "tcpdump", "-vvv", "-K", "-nl", "--immediate-mode", "-i", "wire", filter)
	b.await("listening on")
	return b
}

// routineMark is what tcpdump says of the experimental TLV in a routine hello.
const routineMark = "\tUnknown message type 224\n"

var complaint = regexp.MustCompile(`(?i).*(invalid|truncated|\[\||unknown|malformed|corrupt|bogus|\bbad |\?\?\?).*`)

func wantCleanDecoding(t *testing.T, capture *background) {
	t.Helper()
	capture.await(" > ") // an empty capture would be clean too
	capture.stop()
	text := strings.ReplaceAll(capture.output(), routineMark, "")
	for _, line := range complaint.FindAllString(text, 10) {
		t.Errorf("tcpdump complained: %s", line)
	}
}

func TestToolsTcpdumpDecodesEveryMessage(t *testing.T) {
	needKernel(t)
	t.Parallel()
	a, b, c := newSpeaker(t, 1), newSpeaker(t, 2), newSpeaker(t, 3)
	a.connect(b, "wire", 1)
	a.connect(c, "direct", 2)
	b.connect(c, "back", 3)
	capture := a.startTcpdump("udp port 6696 and src fe80::1")
	a.startDVD("wire", "direct")
	b.startDVD("wire", "back=150")
	c.startDVD("direct", "back=150")
	a.awaitRoutes(c, "direct")
	b.awaitRoutes(c, "back")
	capture.await(c.prefixes()[1])
	// The way through b is unfeasible for a, which must ask for a new seqno.
	a.ip("link set direct down")
	a.awaitRoutes(c, "wire")

	for _, message := range []string{
		`Hello seqno \d+ interval 4\.00s`,
		`IHU fe80::2 rxcost 96 `,
		`Acknowledgment Request `,
		`Acknowledgment [0-9a-f]{4}`,
		`Router Id `,
		`Next Hop 10\.9\.1\.1\b`,
		`Update 198\.51\.100\.1/32 metric 0 `,
		`Update 2001:db8::1/128 metric 0 `,
		`Update 198\.51\.100\.3/32 metric 65535 `,
		`Update any metric 65535 `,
		`Route Request for any`,
		`Seqno Request \(255 hops\) for 198\.51\.100\.3/32 `,
		`Seqno Request \(255 hops\) for 2001:db8::3/128 `,
	} {
		pattern := regexp.MustCompile(message)
		eventually(t, func() error {
			if !pattern.MatchString(capture.output()) {
				return fmt.Errorf("tcpdump has shown nothing like %q", message)
			}
			return nil
		})
	}
	wantCleanDecoding(t, capture)
}
