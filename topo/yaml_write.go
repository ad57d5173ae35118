package topo

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"emu/topo/internal/unit"
)

// WriteYAML writes a file that [Parse] reads back as the same topology.
func (t *Topology) WriteYAML(w io.Writer) error {
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "name: %s\n", t.Name)
	if t.CostUnit != defaultCostUnit {
		fmt.Fprintf(out, "cost-unit: %s\n", unit.FormatDuration(t.CostUnit))
	}
	if t.IPv6 {
		fmt.Fprintln(out, "ipv6: true")
	}
	var routing flow
	r := t.Routing.withDefaults()
	routing.add(r.Protocol != Babel, "protocol", string(r.Protocol))
	routing.add(r.Interval != defaultInterval, "interval", unit.FormatDuration(r.Interval))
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

func (n *Node) flow() (f flow) {
	f.add(n.Host, "kind", "host")
	f.add(n.Label != "", "label", strconv.Quote(n.Label))
	if l := n.Location; l != nil {
		f.add(true, "location", fmt.Sprintf("[%v, %v]", l.Latitude, l.Longitude))
	}
	f.add(n.Endpoint != "", "endpoint", strconv.Quote(n.Endpoint))
	f.add(n.NoDaemon, "daemon", "none")
	f.add(len(n.Run) > 0, "run", quoteList(n.Run))
	if c := n.Container; c != nil {
		var env flow
		for _, key := range slices.Sorted(maps.Keys(c.Env)) {
			env.add(true, key, strconv.Quote(c.Env[key]))
		}
		f.add(true, "image", strconv.Quote(c.Image))
		f.add(len(c.Command) > 0, "command", quoteList(c.Command))
		f.add(len(env) > 0, "env", strings.TrimSpace(env.String()))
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
	f.add(l.Subnet.IsValid(), "subnet", l.Subnet.String())
	return f
}
