package cli

import (
	"errors"
	"fmt"
	"net"
	"os"

	"github.com/spf13/cobra"

	"emu/cmd/internal/picture"
	"emu/cmd/internal/web"
	"emu/emu"
)

// errLabChanging means that two readings of a lab do not fit each other.
var errLabChanging = errors.New("the lab is being changed; try again")

// drawLab draws the default file if no lab was named and none is running.
func drawLab(cmd *cobra.Command, path []string) (*picture.Scene, error) {
	lab, err := openLab(cmd)
	if errors.Is(err, emu.ErrNoLab) && chosenLab(cmd) == "" && exists(defaultTopology) {
		return drawFile(cmd, nil, path)
	}
	if err != nil {
		return nil, err
	}
	plan, err := lab.Plan()
	if err != nil {
		return nil, err
	}
	status, err := lab.Status(cmd.Context())
	if err != nil {
		return nil, err
	}
	if len(status.Nodes) != len(plan.Nodes) || len(status.Links) != len(plan.Links) {
		return nil, errLabChanging
	}
	scene := picture.New(plan).WithStatus(status)
	if path == nil {
		return scene, nil
	}
	forwarding, err := lab.Branches(cmd.Context(), path[1])
	if err != nil {
		return nil, err
	}
	if len(forwarding) != len(plan.Nodes) {
		return nil, errLabChanging
	}
	return scene, markPath(cmd, scene, plan, path, func(from, _ int) []emu.Hop { return forwarding[from].Hops })
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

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
