package cli

import (
	"fmt"
	"io"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// version is set by the Makefile: a tag, or the time and hash of the commit.
var version string

type buildReport struct {
	Version  string `json:"version"`
	Go       string `json:"go"`
	Platform string `json:"platform"`
}

func thisBuild() buildReport {
	r := buildReport{version, runtime.Version(), runtime.GOOS + "/" + runtime.GOARCH}
	if info, ok := debug.ReadBuildInfo(); ok && version == "" {
		r.Version = info.Main.Version
	}
	return r
}

func (r buildReport) String() string { return fmt.Sprintf("%s %s %s", r.Version, r.Go, r.Platform) }

func versionCommand() *cobra.Command {
	return withJSON(&cobra.Command{
		Use:   "version",
		Short: "Print the version of this build",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return show(cmd, thisBuild(), func(w io.Writer) { fmt.Fprintln(w, "emu", thisBuild()) })
		},
	})
}
