package topo

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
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
	imagePattern    = pattern(`^[A-Za-z0-9][A-Za-z0-9_.:/@-]*$`)
	variablePattern = pattern(`^[A-Za-z_][A-Za-z0-9_.-]*$`)
	volumePattern   = pattern(`^[^:\x00]+:/[^:\x00]*(:(ro|rw|z|Z)(,(ro|rw|z|Z))?)?$`)
)

func (c *Container) check() error {
	if c.Image == "" {
		return errors.New(`command, env and volumes are a container's; add "image:", or use "run:" for a program of the host's`)
	} else if !imagePattern().MatchString(c.Image) {
		return fmt.Errorf("image %q is not an image's name; write it like nginx:alpine", c.Image)
	}
	for _, key := range slices.Sorted(maps.Keys(c.Env)) {
		if !variablePattern().MatchString(key) {
			return fmt.Errorf("env %q is not a variable's name; use letters, digits and '_'", key)
		}
	}
	for _, volume := range c.Volumes {
		if !volumePattern().MatchString(volume) {
			return fmt.Errorf("volume %q is not a source and an absolute target; write it like ./site:/www:ro", volume)
		}
	}
	return nil
}

func (c *Container) clone() *Container {
	if c == nil {
		return nil
	}
	return &Container{c.Image, slices.Clone(c.Command), maps.Clone(c.Env), slices.Clone(c.Volumes)}
}

func (r *yamlReader) readContainer(c *Container, e entry) (err error) {
	switch e.key.Value {
	case "image":
		c.Image, err = r.scalar(e.value, "image")
	case "volumes":
		c.Volumes, err = r.readTexts(e.value, nil)
	case "env":
		c.Env, err = r.readEnv(e.value)
	case "command":
		if c.Command, err = r.readTexts(e.value, nil); err != nil || e.value.Kind == yaml.SequenceNode {
			return err
		}
		// An image may have no shell, so one is used only if the text needs it.
		if line := c.Command[0]; strings.ContainsAny(line, "|&;<>()$`\\\"'*?\n") {
			c.Command = []string{"/bin/sh", "-c", line}
		} else {
			c.Command = strings.Fields(line)
		}
	}
	return err
}

// readEnv takes a mapping, or a list of KEY=value.
func (r *yamlReader) readEnv(n *yaml.Node) (map[string]string, error) {
	env := map[string]string{}
	if n.Kind != yaml.MappingNode {
		_, err := r.readTexts(n, func(text string) error {
			key, value, ok := strings.Cut(text, "=")
			if env[key] = value; !ok {
				return errors.New("a variable needs a value; write {KEY: value}")
			}
			return nil
		})
		return env, err
	}
	entries, err := r.mapping(n, 0)
	for i := 0; i < len(entries) && err == nil; i++ {
		if e := entries[i]; e.value.Kind != yaml.ScalarNode {
			err = r.at(e.value).errorf("a variable's value must be text; put it in quotes")
		} else if _, err = r.readTexts(e.value, nil); err == nil {
			env[e.key.Value] = e.value.Value
		}
	}
	return env, err
}
