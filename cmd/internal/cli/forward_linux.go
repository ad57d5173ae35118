package cli

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"emu/cmd/internal/exit"
	"emu/cmd/internal/plain"
	"emu/emu"
)

func forwardCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "forward NODE:PORT [LOCAL]",
		Short: "Serve a node's TCP port on this machine's loopback",
		Long: `Serve a node's TCP port on this machine's loopback, until Ctrl-C or the end of
the lab. LOCAL is a port, or a loopback address with one. By default it is PORT,
or any free port if that cannot be had.

The server may listen on the node's loopback or on any of its addresses. The
connections cross no link, and the lab joins no network.`,
		Example:           "  sudo emu forward web:80 8080",
		Args:              cobra.RangeArgs(1, 2),
		ValidArgsFunction: completeNodePort,
		RunE:              runForward,
	}
}

func runForward(cmd *cobra.Command, args []string) error {
	node, digits, _ := strings.Cut(args[0], ":")
	port, err := strconv.ParseUint(digits, 10, 16)
	if err != nil || port == 0 {
		return exit.Usage(fmt.Errorf("%q is not a node and a port from 1 to 65535, such as web:80", args[0]))
	}
	lab, err := openLab(cmd)
	if err != nil {
		return err
	}
	options := emu.ForwardOptions{
		Started: func(local netip.AddrPort) {
			fmt.Fprintf(cmd.OutOrStdout(), "forwarding %v to %s; Ctrl-C ends it\n", local, plain.Text(args[0]))
		},
		Failed: func(err error) { fmt.Fprintln(cmd.ErrOrStderr(), "emu:", plain.Text(err.Error())) },
	}
	if len(args) == 2 {
		options.Local = args[1]
	}
	if err := lab.Forward(cmd.Context(), node, int(port), options); err != nil {
		return err
	}
	if cmd.Context().Err() == nil {
		fmt.Fprintf(cmd.ErrOrStderr(), "node %s has been removed\n", plain.Text(node))
	}
	return nil
}

// completeNodePort offers "NODE:", and leaves the cursor behind it.
func completeNodePort(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
	names, directive := completeNodes(1)(cmd, args, typed)
	for i := range names {
		names[i] += ":"
	}
	return names, directive | cobra.ShellCompDirectiveNoSpace
}
