//go:build !linux

package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"emu/cmd/internal/picture"
)

func addLabCommands(root *cobra.Command) {
	addGroup(root, groupLabs, "Labs:", &cobra.Command{
		Use:   "up [FILE]",
		Short: "Build a lab (Linux only)",
		RunE: func(*cobra.Command, []string) error {
			return errors.New("labs need Linux; the Vagrantfile in emu's source makes a machine for them")
		},
	})
}

func drawLab(cmd *cobra.Command, path []string) (*picture.Scene, error) {
	return drawFile(cmd, nil, path)
}
