package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"emu/cmd/internal/exit"
	"emu/emu"
)

func captureCommand() *cobra.Command {
	var options emu.CaptureOptions
	var file lazyFile
	var duration time.Duration
	cmd := &cobra.Command{
		Use:   "capture NODE [INTERFACE]",
		Short: "Record a node's packets as pcapng",
		Long: `Record the frames on a node's links, or on one interface (eth0, to-B or lo), as
pcapng. It ends on Ctrl-C, at a limit, or when the lab goes down.`,
		Example:           "  sudo emu capture A -w a.pcapng\n  sudo emu capture A to-B | wireshark -k -i -",
		Args:              cobra.RangeArgs(1, 2),
		ValidArgsFunction: completeNodes(1),
		RunE: onLab(func(cmd *cobra.Command, lab *emu.Lab, args []string) error {
			var out io.Writer = &file
			if file.path == "-" {
				out = os.Stdout
			}
			if out == os.Stdout && term.IsTerminal(int(os.Stdout.Fd())) {
				return exit.Usage(errors.New("a capture is binary; give -w FILE, or pipe it to Wireshark"))
			}
			if options.Count < 0 || duration < 0 {
				return exit.Usage(errors.New("a limit cannot be negative"))
			}
			ctx, cancel := context.WithCancel(cmd.Context())
			defer cancel()
			if len(args) > 1 {
				options.Interface = args[1]
			}
			options.Started = func() {
				cmd.PrintErrln("capturing in", args[0])
				if duration > 0 {
					time.AfterFunc(duration, cancel)
				}
			}
			written, dropped, err := lab.Capture(ctx, args[0], out, options)
			closeErr := file.close()
			if err != nil || closeErr != nil {
				return errors.Join(err, closeErr)
			}
			cmd.PrintErrf("%s captured, %d dropped\n", plural(written, "frame"), dropped)
			return nil
		}),
	}
	cmd.Flags().StringVarP(&file.path, "write", "w", "-", "the `file` to write, or - for standard output")
	cmd.Flags().IntVarP(&options.Count, "count", "c", 0, "stop after this many frames")
	cmd.Flags().DurationVar(&duration, "duration", 0, "stop after this long")
	return cmd
}

// lazyFile is made by its first write, so that a mistake leaves an old file alone.
type lazyFile struct {
	path string
	file *os.File
}

func (f *lazyFile) Write(data []byte) (int, error) {
	if f.file == nil {
		file, err := os.Create(f.path)
		if err != nil {
			return 0, err
		}
		f.file = file
	}
	return f.file.Write(data)
}

func (f *lazyFile) close() error {
	if f.file == nil {
		return nil
	}
	return f.file.Close()
}
