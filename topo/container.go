package topo

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"emu/topo/internal/source"
)

// Container is what a node runs from an image.
type Container struct {
	Image string `json:"image"`
	// Command, if set, replaces the image's own.
	Command []string          `json:"command,omitempty"`
	Env     map[string]string `json:"env,omitempty"`
	// Volumes are "source:target", with ":ro" if wanted. A relative source is in [Topology.Dir].
	Volumes []string `json:"volumes,omitempty"`
}

var (
	imagePattern    = source.Pattern(`^[A-Za-z0-9][A-Za-z0-9_.:/@-]*$`)
	variablePattern = source.Pattern(`^[A-Za-z_][A-Za-z0-9_.-]*$`)
	volumePattern   = source.Pattern(`^[^:\x00]+:/[^:\x00]*(:(ro|rw|z|Z)(,(ro|rw|z|Z))?)?$`)
)

func (c *Container) check() error {
	if c.Image == "" {
		return errors.New(`command and volumes are a container's; add "image:", or use "run:" for a program of the host's`)
	}
	if !imagePattern().MatchString(c.Image) {
		return fmt.Errorf("image %q is not an image's name; write it like nginx:alpine", c.Image)
	}
	if err := checkEnv(c.Env); err != nil {
		return err
	}
	for _, volume := range c.Volumes {
		if !volumePattern().MatchString(volume) {
			return fmt.Errorf("volume %q is not a source and an absolute target; write it like ./site:/www:ro", volume)
		}
	}
	return nil
}

// checkPreferredImage refuses prefer-image beside a container, unless that is of the
// same image: the node becomes such a container when the image is present.
func (n *Node) checkPreferredImage() error {
	switch {
	case n.PreferredImage == "":
		return nil
	case n.Container != nil && n.Container.Image != n.PreferredImage:
		return errors.New("prefer-image goes with no image, command or volumes; remove it or them")
	case len(n.PreferredImage) > source.MaxValueLength:
		return fmt.Errorf("the image's name is over the limit of %d bytes; shorten it", source.MaxValueLength)
	}
	return (&Container{Image: n.PreferredImage}).check()
}

func (c *Container) clone() *Container {
	if c == nil {
		return nil
	}
	return &Container{Image: c.Image, Command: slices.Clone(c.Command), Env: maps.Clone(c.Env), Volumes: slices.Clone(c.Volumes)}
}
