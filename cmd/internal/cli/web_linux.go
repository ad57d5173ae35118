package cli

import (
	"fmt"
	"net"

	"github.com/spf13/cobra"

	"emu/cmd/internal/web"
	"emu/emu"
)

func webCommand() *cobra.Command {
	var address string
	cmd := &cobra.Command{
		Use:   "web",
		Short: "Serve a live page of the lab",
		Long: `Serve a page that follows the lab, until Ctrl-C. Whoever has the address that
is printed can break the lab's links and stop its routers.`,
		Args: cobra.NoArgs,
		RunE: onLab(func(cmd *cobra.Command, lab *emu.Lab, _ []string) error {
			listener, err := net.Listen("tcp", address)
			if err != nil {
				return err
			}
			if !listener.Addr().(*net.TCPAddr).IP.IsLoopback() {
				cmd.PrintErrln("warning: the page is served beyond this machine, and is not encrypted")
			}
			return web.Serve(cmd.Context(), lab, listener, func(url string) { fmt.Fprintln(cmd.OutOrStdout(), url) })
		}),
	}
	cmd.Flags().StringVar(&address, "listen", "127.0.0.1:0", "the `address` to listen on; port 0 takes a free one")
	return cmd
}
