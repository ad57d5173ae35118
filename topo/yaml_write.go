package topo

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"emu/topo/internal/unit"
)

// WriteYAML writes a file that [Parse] reads back as the same topology. Defaults
// are written out at each node and link, and traces and files by absolute paths.
func (t *Topology) WriteYAML(w io.Writer) error {
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "name: %s\n", t.Name)
	if t.CostUnit != defaultCostUnit {
		fmt.Fprintf(out, "cost-unit: %s\n", unit.FormatDuration(t.CostUnit))
	}
	if t.IPv6 {
		fmt.Fprintln(out, "ipv6: true")
	}
	if t.Seed != nil {
		fmt.Fprintf(out, "seed: %d\n", *t.Seed)
	}
	var routing flow
	r := t.Routing.withDefaults()
	routing.add(r.Protocol != Babel, "protocol", string(r.Protocol))
	routing.add(r.Interval != defaultInterval, "interval", unit.FormatDuration(r.Interval))
	routing.add(r.Multipath, "multipath", "true")
	routing.add(r.Expect != "", "expect", string(r.Expect))
	routing.add(r.Packed, "packed", "true")
	routing.add(r.Horizon != "", "horizon", string(r.Horizon))
	routing.add(r.Infinity != 0, "infinity", r.Infinity.String())
	if len(routing) > 0 {
		fmt.Fprintf(out, "routing:%v\n", routing)
	}
	fmt.Fprintln(out, "nodes:")
	for _, n := range t.nodes() {
		fmt.Fprintf(out, "  %s:%v\n", n.Name, n.flow())
	}
	fmt.Fprintln(out, "links:")
	for _, l := range t.Links {
		switch settings := l.flow(); {
		case len(settings) == 1:
			fmt.Fprintf(out, "  - %s %s\n", l.Ends[0], l.Ends[1])
		case len(settings) == 2 && l.Cost != 0:
			fmt.Fprintf(out, "  - %s %s %v\n", l.Ends[0], l.Ends[1], l.Cost)
		default:
			fmt.Fprintf(out, "  -%v\n", settings)
		}
	}
	return out.Flush()
}

// flow is a mapping that is written on one line, after a space.
type flow []string

func (f *flow) add(given bool, key, value string) {
	if given {
		*f = append(*f, key+": "+value)
	}
}

func (f flow) String() string {
	if len(f) == 0 {
		return ""
	}
	return " {" + strings.Join(f, ", ") + "}"
}

// quoteList relies on Go's escapes being among YAML's.
func quoteList(texts []string) string {
	quoted := make([]string, len(texts))
	for i, text := range texts {
		quoted[i] = strconv.Quote(text)
	}
	return "[" + strings.Join(quoted, ", ") + "]"
}

func quoteValues[T fmt.Stringer](values []T) string {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = value.String()
	}
	return quoteList(texts)
}

func quoteMap(values map[string]string, formatKey func(string) string) string {
	var f flow
	for _, key := range slices.Sorted(maps.Keys(values)) {
		f.add(true, formatKey(key), strconv.Quote(values[key]))
	}
	return strings.TrimSpace(f.String())
}

// quoteEnv leaves the names bare, since checkEnv and checkSysctls admit no character that needs quotes.
func quoteEnv(env map[string]string) string {
	return quoteMap(env, func(name string) string { return name })
}

func (n *Node) flow() (f flow) {
	f.add(n.Host, "kind", "host")
	f.add(n.Switch, "kind", "switch")
	f.add(n.Subnet.IsValid(), "subnet", n.Subnet.String())
	f.add(n.STP, "stp", "true")
	f.add(n.Hub, "hub", "true")
	f.add(n.Manual, "addressing", "manual")
	f.add(len(n.Announce) > 0, "announce", quoteValues(n.Announce))
	f.add(len(n.Files) > 0, "files", quoteMap(n.Files, strconv.Quote))
	f.add(len(n.Private) > 0, "private", quoteList(n.Private))
	f.add(n.Throwaway, "root", "throwaway")
	f.add(len(n.Env) > 0, "env", quoteEnv(n.Env))
	f.add(len(n.Sysctls) > 0, "sysctl", quoteEnv(n.Sysctls))
	f.add(n.PreferredImage != "", "prefer-image", strconv.Quote(n.PreferredImage))
	f.add(n.Label != "", "label", strconv.Quote(n.Label))
	if l := n.Location; l != nil {
		f.add(true, "location", fmt.Sprintf("[%v, %v]", l.Latitude, l.Longitude))
	}
	f.add(n.Endpoint != "", "endpoint", strconv.Quote(n.Endpoint))
	f.add(n.NoDaemon, "daemon", "none")
	f.add(n.Daemon != DVD, "daemon", n.Daemon.String())
	f.add(n.Config != "", "config", strconv.Quote(n.Config))
	if n.Ready != nil {
		f.add(true, "ready", strings.TrimSpace(n.Ready.flow().String()))
	}
	f.add(len(n.Run) > 0, "run", quoteList(n.Run))
	if c := n.Container; c != nil {
		f.add(true, "image", strconv.Quote(c.Image))
		f.add(len(c.Command) > 0, "command", quoteList(c.Command))
		f.add(len(c.Env) > 0, "env", quoteEnv(c.Env))
		f.add(len(c.Volumes) > 0, "volumes", quoteList(c.Volumes))
	}
	return f
}

func (l *Link) flow() (f flow) {
	f.add(true, "ends", "["+l.Ends[0]+", "+l.Ends[1]+"]")
	f.add(l.Cost != 0, "cost", l.Cost.String())
	if l.Delay != nil {
		f.add(true, "delay", unit.FormatDuration(*l.Delay))
	}
	f.add(l.Jitter != 0, "jitter", unit.FormatDuration(l.Jitter))
	f.add(l.Loss != 0, "loss", l.Loss.String())
	f.add(l.Rate != 0, "rate", l.Rate.String())
	f.add(l.Queue != 0, "queue", strconv.Itoa(l.Queue))
	f.add(l.MTU != 0, "mtu", strconv.Itoa(l.MTU))
	f.add(l.NoOffload, "offload", "false")
	f.add(l.KeepOrder, "keep-order", "true")
	f.add(l.Burst != 0, "burst", formatBurst(l.Burst))
	f.add(l.Duplicate != 0, "duplicate", l.Duplicate.String())
	f.add(l.Corrupt != 0, "corrupt", l.Corrupt.String())
	f.add(l.Reorder != 0, "reorder", l.Reorder.String())
	f.add(!l.Trace.IsZero(), "trace", strconv.Quote(l.Trace.File))
	for side, key := range directionKeys {
		overrides := l.direction(side).flow()
		f.add(len(overrides) > 0, key, strings.TrimSpace(overrides.String()))
	}
	f.add(l.Subnet.IsValid(), "subnet", l.Subnet.String())
	f.add(l.Addresses != [2]EndAddress{}, "addresses", quoteValues(l.Addresses[:]))
	f.add(l.MACs != [2]MAC{}, "macs", quoteValues(l.MACs[:]))
	f.add(l.Interfaces != [2]string{}, "interfaces", "["+cmp.Or(l.Interfaces[0], "auto")+", "+cmp.Or(l.Interfaces[1], "auto")+"]")
	return f
}

func (d *Direction) flow() (f flow) {
	for _, setting := range directedSettings {
		text, given := setting.text(d)
		f.add(given, setting.key, text)
	}
	return f
}

func (r *Ready) flow() (f flow) {
	f.add(r.TCP != 0, "tcp", strconv.Itoa(r.TCP))
	f.add(r.Run != "", "run", strconv.Quote(r.Run))
	f.add(r.Timeout != 0, "timeout", unit.FormatDuration(r.Timeout))
	f.add(r.Advisory, "advisory", "true")
	return f
}
