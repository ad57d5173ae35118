package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"emu/cmd/internal/exit"
	"emu/cmd/internal/plain"
)

// withJSON gives a command the --json flag.
func withJSON(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().Bool("json", false, "print JSON")
	return cmd
}

func wantsJSON(cmd *cobra.Command) bool {
	set, _ := cmd.Flags().GetBool("json")
	return set
}

// show prints value as JSON if that was asked for, and otherwise calls text.
func show[T any](cmd *cobra.Command, value T, text func(w io.Writer)) error {
	out := new(strings.Builder)
	if wantsJSON(cmd) {
		encoder := json.NewEncoder(out)
		encoder.SetEscapeHTML(false)
		encoder.SetIndent("", "  ")
		if err := encoder.Encode(value); err != nil {
			return err
		}
	} else {
		text(out)
	}
	_, err := io.WriteString(cmd.OutOrStdout(), plain.Text(out.String()))
	return err
}

// showOutcome is show for a command that fails unless ok. The output says why.
func showOutcome[T any](cmd *cobra.Command, value T, ok bool, text func(w io.Writer)) error {
	if err := show(cmd, value, text); err != nil {
		return err
	}
	return failUnless(ok)
}

func failUnless(ok bool) error {
	if ok {
		return nil
	}
	return exit.ErrReported
}

// list makes an empty list print as [] and not as null.
func list[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}

// table prints aligned columns. The header's and each row's cells are separated by tabs.
func table[T any](w io.Writer, header string, items []T, row func(T) string) {
	columns := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(columns, header)
	for _, item := range items {
		fmt.Fprintln(columns, strings.TrimRight(row(item), "\t"))
	}
	_ = columns.Flush() // w keeps the error
}

func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
