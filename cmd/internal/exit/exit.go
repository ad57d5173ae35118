// Package exit runs a command line and turns its outcome into an exit status:
// 0 for done, 1 for failed, 2 for wrong usage.
package exit

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"emu/cmd/internal/plain"
)

// ErrReported fails a command that has already said why.
var ErrReported = errors.New("failed")

type usageError struct{ error }

// Usage marks an error as wrong usage.
func Usage(err error) error { return usageError{err} }

// Run executes root with a context that SIGINT, SIGTERM and SIGHUP end. Later
// signals are absorbed, so that an impatient user does not cut a rollback short.
func Run(root *cobra.Command) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	// An error from before the command runs is about its flags or arguments.
	ran := false
	root.PersistentPreRun = func(*cobra.Command, []string) { ran = true }
	root.SilenceErrors = true
	root.SilenceUsage = true
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case errors.Is(err, ErrReported):
		return 1
	case !ran || errors.As(err, new(usageError)):
		fmt.Fprintf(os.Stderr, "%s: %v\nUsage: %s\nSee '%s --help'.\n", root.Name(), plain.Text(err.Error()), cmd.UseLine(), cmd.CommandPath())
		return 2
	}
	fmt.Fprintf(os.Stderr, "%s: %v\n", root.Name(), plain.Text(err.Error()))
	return 1
}
