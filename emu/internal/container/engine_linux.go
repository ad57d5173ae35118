package container

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"time"
)

// Engine is the name of an engine's command.
type Engine string

// The engines. Podman joins a namespace by its path; Docker cannot, so a node
// takes the namespace of an anchor container instead.
const (
	Podman Engine = "podman"
	Docker Engine = "docker"
)

const (
	engineVariable = "EMU_ENGINE"
	commandTimeout = 2 * time.Minute
)

// run is not cancelled: an engine that is killed may leave half a container.
func (e Engine) run(args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), commandTimeout)
	defer cancel()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, string(e), args...)
	cmd.Stderr = &stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // out of reach of Ctrl-C
	cmd.WaitDelay = time.Second
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s %s: %w: %s", e, args[0], err, bytes.TrimSpace(stderr.Bytes()))
	}
	return strings.TrimSpace(string(out)), nil
}

// Choose returns the first engine that works and has all the images. It never
// pulls one. For a lab that has an engine already, only that one, current, is tried.
func Choose(current Engine, images []string) (Engine, error) {
	candidates := []Engine{Podman, Docker}
	if wanted := cmp.Or(current, Engine(os.Getenv(engineVariable))); wanted != "" {
		if !slices.Contains(candidates, wanted) {
			return "", fmt.Errorf("%s is %q; use podman or docker", engineVariable, wanted)
		}
		candidates = []Engine{wanted}
	}
	var problems []error
	for _, e := range candidates {
		if _, err := exec.LookPath(string(e)); err != nil {
			continue
		}
		err := e.check(images)
		if err == nil {
			return e, nil
		}
		problems = append(problems, err)
	}
	if problems == nil {
		return "", fmt.Errorf("a node with an image needs a container engine, and there is none; install %s", candidates[0])
	}
	return "", errors.Join(problems...)
}

// check fails unless the engine answers and has all the images.
func (e Engine) check(images []string) error {
	if _, err := e.run("ps", "--quiet", "--filter", "label="+markLabel); err != nil {
		return err
	}
	for _, image := range images {
		if _, err := e.run("image", "inspect", image); err != nil {
			return fmt.Errorf("%s has no image %s; fetch it with `sudo %[1]s pull %[2]s`", e, image)
		}
	}
	return nil
}
