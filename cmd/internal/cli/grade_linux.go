package cli

import (
	"cmp"
	"errors"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"emu/cmd/internal/exit"
	"emu/cmd/internal/grade"
	"emu/emu"
)

// grading is the command line of `emu grade`.
type grading struct {
	grade.Options
	seed             uint64
	scenarios, cases []string
	// csv, junit and gradescope are the paths of reports, or empty.
	csv, junit, gradescope string
}

func gradeCommand() *cobra.Command {
	var g grading
	cmd := &cobra.Command{
		Use:   "grade --run CMD [DIR...]",
		Short: "Mark routing daemons, one in each folder",
		Long: `Run CMD in each folder (default .) as the routing daemon of small labs, cause
faults, and give points for each case in which the routes become right and stay
so. The exit status is 0 once all are marked, whatever their marks.

Submissions are kept apart, but this is no security boundary.`,
		Example: "  emu grade --run 'python3 router.py' submissions/* --csv marks.csv",
		RunE: func(cmd *cobra.Command, dirs []string) error {
			if len(dirs) == 0 {
				dirs = []string{"."}
			}
			if err := g.check(cmd, dirs); err != nil {
				return exit.Usage(err)
			}
			if err := emu.Rootless(true); err != nil {
				return err
			}
			if err := g.chooseCases(); err != nil {
				return err
			}
			return g.run(cmd, dirs)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&g.Command, "run", "", "the shell `command` that starts a daemon in its folder")
	flags.Uint64Var(&g.seed, "seed", 1, "chooses the built-in cases' networks")
	flags.StringArrayVar(&g.scenarios, "scenario", nil, "mark on this scenario `file`, or folder of them, and not on the built-in cases; may be repeated")
	flags.StringSliceVar(&g.cases, "case", nil, "take only the cases with these `names`")
	flags.DurationVar(&g.Timeout, "timeout", 0, "how long routes may take to become right (default 15s; in a scenario, as for up)")
	flags.IntVar(&g.Jobs, "jobs", 0, "the most labs at once (default 8 for each processor, up to 64)")
	flags.StringVar(&g.csv, "csv", "", "also write the marks to this `file`, for a spreadsheet")
	flags.StringVar(&g.junit, "junit", "", "also write a JUnit report to this `file`")
	flags.StringVar(&g.gradescope, "gradescope", "", "also write one submission's results to this `file`, for Gradescope")
	return withJSON(cmd)
}

func (g *grading) check(cmd *cobra.Command, dirs []string) error {
	switch {
	case strings.TrimSpace(g.Command) == "":
		return errors.New("give the command that starts a daemon, as in --run 'python3 router.py'")
	case g.Jobs < 0 || g.Timeout < 0:
		return errors.New("--jobs and --timeout cannot be negative")
	case g.gradescope != "" && len(dirs) > 1:
		return errors.New("a results file for Gradescope holds one submission; give one folder")
	case len(g.scenarios) > 0 && cmd.Flags().Changed("seed"):
		return errors.New("--seed is for the built-in cases; give a scenario's topology a seed of its own")
	case labFlag(cmd) != "":
		return errors.New("grade makes and names its own labs; remove --lab")
	}
	return nil
}

func (g *grading) chooseCases() (err error) {
	if len(g.scenarios) > 0 {
		g.Set, err = grade.LoadScenarios(g.scenarios)
	} else {
		g.Set, err = grade.BuiltIn(g.seed)
	}
	if err != nil || len(g.cases) == 0 {
		return err
	}
	g.Set, err = g.Set.Only(g.cases)
	if err != nil {
		return exit.Usage(err)
	}
	return nil
}

func (g *grading) run(cmd *cobra.Command, dirs []string) error {
	if err := errors.Join(checkWritable(g.csv), checkWritable(g.junit), checkWritable(g.gradescope)); err != nil {
		return err
	}
	p := startProgress("starting")
	g.Progress = func(done, total int) { p.update("marking", done, total) }
	marks, err := grade.Run(cmd.Context(), dirs, g.Options)
	p.stop()
	if err != nil {
		return err
	}
	saveErr := errors.Join(
		save(g.csv, func(w io.Writer) error { return writeMarksCSV(w, marks) }),
		save(g.junit, func(w io.Writer) error { return writeMarksJUnit(w, marks) }),
		save(g.gradescope, func(w io.Writer) error { return writeGradescope(w, marks[0]) }),
	)
	showErr := show(cmd, marks, func(w io.Writer) { printMarks(w, marks) })
	return cmp.Or(showErr, saveErr)
}
