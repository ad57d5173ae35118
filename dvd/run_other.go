//go:build !linux

package dvd

import (
	"context"
	"errors"
)

// Run fails: the daemon needs Linux.
func (d Daemon) Run(context.Context) error {
	return errors.Join(d.Config.check(), errors.New("the routing daemon needs Linux"))
}
