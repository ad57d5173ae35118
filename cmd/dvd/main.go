// Command dvd is emu's routing daemon, for use on a real host.
package main

import (
	"context"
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
var defaultCost = map[dvd.Protocol]int64{dvd.Babel: 96, dvd.RIP: 1}

// ripInterval is the one that other RIP routers count on.
const ripInterval = 30 * time.Second

func main() {
	var config dvd.Config
	var announce []string
	var dir string
	cmd := &cobra.Command{
		Use:   "dvd [flags] INTERFACE[=COST]...",
		Short: "A distance-vector routing daemon",
		Long: `Speak Babel (RFC 8966) or RIP (RFC 2453) on the given interfaces and keep the
kernel's routing table up to date, until SIGINT or SIGTERM. A cost is a whole
number: by default 96 for Babel and 1 for RIP.

It needs root or CAP_NET_ADMIN, and does not turn forwarding on.`,
		Example: "  sudo dvd --announce 192.0.2.1/32 eth0 eth1=200",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if config.Protocol == dvd.RIP && !cmd.Flags().Changed("interval") {
				config.Interval = ripInterval
			}
			if config.Interfaces, err = parseInterfaces(args, defaultCost[config.Protocol]); err != nil {
				return exit.Usage(err)
			}
			for _, text := range announce {
				prefix, err := netip.ParsePrefix(text)
				if err != nil {
					return exit.Usage(fmt.Errorf("--announce %q is not a prefix such as 192.0.2.0/24", text))
				}
				config.Announce = append(config.Announce, prefix)
			}
			return run(cmd.Context(), config, dir)
		},
	}
	cmd.Flags().StringSliceVar(&announce, "announce", nil, "announce this IPv4 or IPv6 `prefix` (repeatable)")
	cmd.Flags().DurationVar(&config.Interval, "interval", time.Second, "hello or update period (30s for RIP); a neighbour is dropped after three")
	cmd.Flags().StringVar((*string)(&config.Protocol), "protocol", string(dvd.Babel), "babel or rip")
	cmd.Flags().StringVar((*string)(&config.Horizon), "horizon", "", "for RIP: none, split-horizon or poisoned-reverse (the default)")
	cmd.Flags().Int64Var((*int64)(&config.Infinity), "infinity", 0, "for RIP: the metric that means unreachable (default 16)")
	cmd.Flags().StringVar(&dir, "state", "", "keep the router's identity and events in this `folder`")
	os.Exit(exit.Run(cmd))
}

func parseInterfaces(args []string, usual int64) (interfaces []dvd.Interface, err error) {
	for _, arg := range args {
		name, text, given := strings.Cut(arg, "=")
		cost := usual
		if given {
			if cost, err = strconv.ParseInt(text, 10, 64); err != nil {
				return nil, fmt.Errorf("the cost in %q is not a whole number", arg)
			}
		}
		interfaces = append(interfaces, dvd.Interface{Name: name, Cost: dvd.Cost(cost)})
	}
	return interfaces, nil
}

func run(ctx context.Context, config dvd.Config, dir string) error {
	if dir != "" {
		if err := os.MkdirAll(dir, 0o700); err != nil {
			return err
		}
	}
	return dvd.Daemon{Config: config, Dir: dvd.Dir(dir), Log: os.Stderr}.Run(ctx)
}
