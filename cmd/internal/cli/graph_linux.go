package cli

import (
	"errors"
	"os"

	"github.com/spf13/cobra"

	"emu/cmd/internal/picture"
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
	err = markPath(cmd, scene, plan, path, func(from, _ int) []emu.Hop { return forwarding[from].Hops })
	return scene, err
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
