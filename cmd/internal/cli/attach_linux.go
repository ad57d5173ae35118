package cli

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"emu/cmd/internal/exit"
	"emu/cmd/internal/plain"
	"emu/emu"
)

func attachCommand() *cobra.Command {
	var o emu.AttachOptions
	cmd := &cobra.Command{
		Use:   "attach NAME --to NODE --container C|--pid P|--netns N",
		Short: "Join a running container, process or namespace to the lab",
		Long: `Join a running container, process or network namespace to a router or switch, as a host called NAME.

The guest gets one interface, with an address and routes to the lab's prefixes, and
nothing else of it is changed. The link takes the settings of emu link set.
The command does not wait for the routers to learn the address; emu wait does.`,
		Example: "  sudo emu attach web --to A --container nginx --delay 20ms\n  sudo emu attach blue --to S --netns blue --default-route",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if o.To == "" || countChanged(cmd, "container", "pid", "netns") != 1 {
				return exit.Usage(errors.New("attach needs --to, and one of --container, --pid and --netns"))
			}
			o.Name = args[0]
			o.Settings = givenSettings(cmd, linkSettings)
			o.Notify = func(message string) { fmt.Fprintln(cmd.ErrOrStderr(), plain.Text(message)) }
			lab, err := openLab(cmd)
			if err != nil {
				return err
			}
			guest, err := lab.Attach(cmd.Context(), o)
			if err != nil {
				return err
			}
			return show(cmd, guest, func(w io.Writer) { printGuest(w, guest) })
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&o.To, "to", "", "the router or switch to join it to")
	flags.StringVar(&o.Container, "container", "", "name or id of a running container of podman or Docker")
	flags.IntVar(&o.PID, "pid", 0, "id of a process with a network namespace of its own")
	flags.StringVar(&o.Netns, "netns", "", "name or path of a network namespace")
	flags.StringVar(&o.Interface, "interface", "", "name of its new interface (default: the first free emuN)")
	flags.BoolVar(&o.DefaultRoute, "default-route", false, "also give it a default route, if it has none")
	completeFlagWith(cmd, "to", completeNodes(2))
	return withJSON(withSettings(cmd, linkSettings))
}

func countChanged(cmd *cobra.Command, flags ...string) (count int) {
	for _, name := range flags {
		if cmd.Flags().Changed(name) {
			count++
		}
	}
	return count
}

func printGuest(w io.Writer, g emu.Guest) {
	var addresses []string
	for _, prefix := range g.Addresses {
		addresses = append(addresses, prefix.String())
	}
	fmt.Fprintf(w, "attached %s to %s as %s, with %s on %s\n", plain.Text(g.Source), g.To, g.Name, strings.Join(addresses, " and "), g.Interface)
}

func detachCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "detach NAME",
		Short:             "Remove a guest's interface, and leave the guest running",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: completeNodes(1),
		RunE: onLab(func(cmd *cobra.Command, lab *emu.Lab, args []string) error {
			return lab.Detach(cmd.Context(), args[0])
		}),
	}
}
