package cli

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"emu/emu"
)

// withMachines adds the flags that spread a lab over a Slurm cluster, and has them fill in options.
func withMachines(cmd *cobra.Command, options *emu.Options) *cobra.Command {
	flags := cmd.Flags()
	flags.IntVar(&options.Machines, machinesFlag, 0, "use `N` machines of a Slurm cluster")
	passOn := func(prefix string) func(string) error {
		return func(value string) error {
			if !strings.HasPrefix(prefix+value, "-") {
				return errors.New("write one of salloc's options, as in --slurm=--exclusive")
			}
			options.Slurm = append(options.Slurm, prefix+value)
			return nil
		}
	}
	flags.Func("partition", "Slurm's partition, by `name`", passOn("--partition="))
	flags.Func("account", "the `name` of the account that Slurm charges", passOn("--account="))
	flags.Func("time", "Slurm's time `limit`, such as 30 (minutes) or 2:00:00", passOn("--time="))
	flags.Func("slurm", "another `option` of salloc, as in --slurm=--exclusive; may be repeated", passOn(""))
	return cmd
}

// printQueued tells of a lab that Slurm has given no machines yet, and so has no nodes to list.
func printQueued(w io.Writer, s *emu.Status) {
	fmt.Fprintf(w, "%s has no machines yet; `squeue` says why, and `emu down %[1]s` gives its job back\n", s.Name)
	fmt.Fprintln(w, &emu.ConvergenceError{Problems: s.Problems, Count: s.ProblemCount})
}

func printCluster(w io.Writer, c *emu.ClusterStatus) {
	fmt.Fprintf(w, "\nSlurm job %s\n", c.Job)
	table(w, "MACHINE\tNODES\tSTATE\tPROCESSOR\tMEMORY\tSENT", c.Machines, func(m emu.MachineStatus) string {
		if m.Lost {
			return fmt.Sprintf("%s\t%d\tlost\t-\t-\t-", m.Name, m.Nodes)
		}
		state := "running"
		if m.Rejected+m.Replayed > 0 {
			state += fmt.Sprintf(" (datagrams dropped: %d with a wrong key, %d repeated)", m.Rejected, m.Replayed)
		}
		return fmt.Sprintf("%s\t%d\t%s\t%v\t%d MB\t%.1f MB", m.Name, m.Nodes, state, m.Processor, m.MemoryBytes/1e6, float64(m.SentBytes)/1e6)
	})
	for _, m := range c.Machines {
		if m.Lost {
			fmt.Fprintf(w, "warning: machine %s is lost, so its nodes count as dead\n", m.Name)
		}
	}
	for _, warning := range c.Warnings {
		fmt.Fprintln(w, "warning:", warning)
	}
}
