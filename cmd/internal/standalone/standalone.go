// Package standalone is the dvd command, which runs emu's routing daemon on a real host.
package standalone

import (
	"fmt"
	"net/netip"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"emu/cmd/internal/exit"
	"emu/dvd"
)

// defaultCost is what other daemons give a wired link.
var defaultCost = map[dvd.Protocol]dvd.Cost{dvd.Babel: 96, dvd.RIP: 1}

// ripInterval is the one that other RIP routers count on.
const ripInterval = 30 * time.Second

// options holds the flags.
type options struct {
	config   dvd.Config
	announce []string
	dir      string
}

// Command returns the dvd command, ready to run.
func Command() *cobra.Command {
	var o options
	cmd := &cobra.Command{
		Use:   "dvd [flags] INTERFACE[=COST]...",
		Short: "A distance-vector routing daemon",
		Long: `Speak Babel (RFC 8966) or RIP (RFC 2453) on the given interfaces and keep the
kernel's routing table up to date, until SIGINT or SIGTERM. A cost is a whole
number: by default 96 for Babel and 1 for RIP.

It needs root or CAP_NET_ADMIN, and does not turn forwarding on.`,
		Example: "  sudo dvd --announce 192.0.2.1/32 eth0 eth1=200",
		Args:    cobra.MinimumNArgs(1),
		RunE:    o.run,
	}
	cmd.Flags().StringSliceVar(&o.announce, "announce", nil, "announce this IPv4 or IPv6 `prefix` (repeatable)")
	cmd.Flags().DurationVar(&o.config.Interval, "interval", time.Second, "hello or update period (30s for RIP); a neighbour is dropped after three")
	cmd.Flags().StringVar((*string)(&o.config.Protocol), "protocol", string(dvd.Babel), "babel or rip")
	cmd.Flags().StringVar((*string)(&o.config.Horizon), "horizon", "", "for RIP: none, split-horizon or poisoned-reverse (the default)")
	cmd.Flags().Int64Var((*int64)(&o.config.Infinity), "infinity", 0, "for RIP: the metric that means unreachable (default 16)")
	cmd.Flags().BoolVar(&o.config.Multipath, "multipath", false, "install all next hops of equal cost")
	cmd.Flags().StringVar(&o.dir, "state", "", "keep the router's identity and events in this `folder`")
	return cmd
}

func (o *options) run(cmd *cobra.Command, args []string) (err error) {
	config := o.config
	if config.Protocol == dvd.RIP && !cmd.Flags().Changed("interval") {
		config.Interval = ripInterval
	}
	config.Interfaces, err = parseInterfaces(args, defaultCost[config.Protocol])
	if err != nil {
		return exit.Usage(err)
	}
	config.Announce, err = parsePrefixes(o.announce)
	if err != nil {
		return exit.Usage(err)
	}
	if o.dir != "" {
		if err := os.MkdirAll(o.dir, 0o700); err != nil {
			return err
		}
	}
	daemon := dvd.Daemon{Config: config, Dir: dvd.Dir(o.dir), Log: os.Stderr}
	return daemon.Run(cmd.Context())
}

// parseInterfaces reads arguments of the form NAME or NAME=COST.
func parseInterfaces(args []string, usualCost dvd.Cost) ([]dvd.Interface, error) {
	var interfaces []dvd.Interface
	for _, arg := range args {
		name, costText, hasCost := strings.Cut(arg, "=")
		i := dvd.Interface{Name: name, Cost: usualCost}
		if hasCost {
			cost, err := strconv.ParseInt(costText, 10, 64)
			if err != nil {
				return nil, fmt.Errorf("the cost in %q is not a whole number", arg)
			}
			i.Cost = dvd.Cost(cost)
		}
		interfaces = append(interfaces, i)
	}
	return interfaces, nil
}

func parsePrefixes(texts []string) ([]netip.Prefix, error) {
	var prefixes []netip.Prefix
	for _, text := range texts {
		prefix, err := netip.ParsePrefix(text)
		if err != nil {
			return nil, fmt.Errorf("--announce %q is not a prefix such as 192.0.2.0/24", text)
		}
		prefixes = append(prefixes, prefix)
	}
	return prefixes, nil
}
