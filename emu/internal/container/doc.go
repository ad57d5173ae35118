// Package container runs nodes' containers through podman's or Docker's command
// line. It touches only containers whose names hold the lab's random mark.
package container
