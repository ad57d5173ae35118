package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"emu/cmd/internal/grade"
	"emu/cmd/internal/plain"
	"emu/cmd/internal/sheet"
)

// printMarks says what each submission got wrong, and ends with the table: one
// submission's cases, or else a line for each submission.
func printMarks(w io.Writer, marks []grade.Mark) {
	for _, mark := range marks {
		printFailures(w, mark)
	}
	if len(marks) == 1 {
		table(w, "CASE\tPOINTS\tRESULT", marks[0].Cases, func(r grade.Result) string {
			return fmt.Sprintf("%s\t%v/%v\t%s", oneCell(r.Name), r.Earned(), r.Points, passedOrFailed(r))
		})
		fmt.Fprintln(w)
	}
	table(w, "SUBMISSION\tSCORE\tFAILED", marks, func(mark grade.Mark) string {
		var failed []string
		for _, r := range mark.Cases {
			if !r.Passed {
				failed = append(failed, oneCell(r.Name))
			}
		}
		if len(failed) > 1 && len(failed) == len(mark.Cases) {
			failed = []string{"all"}
		}
		return fmt.Sprintf("%s\t%v/%v\t%s", oneCell(mark.Submission), mark.Score, mark.Max, strings.Join(failed, ", "))
	})
}

func printFailures(w io.Writer, mark grade.Mark) {
	for _, r := range mark.Cases {
		if !r.Passed {
			fmt.Fprintf(w, "%s failed %s\n  %s\n\n", oneCell(mark.Submission), oneCell(r.Name), strings.ReplaceAll(r.Seen, "\n", "\n  "))
		}
	}
}

// oneCell keeps a name from adding rows or columns to a table.
var oneCell = strings.NewReplacer("\n", `\n`, "\t", `\t`).Replace

func passedOrFailed(r grade.Result) string {
	if r.Passed {
		return "passed"
	}
	return "failed"
}

// writeMarksCSV has a row for each submission, and a column for the points earned in each case.
func writeMarksCSV(w io.Writer, marks []grade.Mark) error {
	header := []string{"submission", "score", "max"}
	for _, r := range marks[0].Cases {
		header = append(header, r.Name)
	}
	var rows [][]sheet.Cell
	for _, mark := range marks {
		row := []sheet.Cell{sheet.Text(mark.Submission), sheet.Number(mark.Score), sheet.Number(mark.Max)}
		for _, r := range mark.Cases {
			row = append(row, sheet.Number(r.Earned()))
		}
		rows = append(rows, row)
	}
	return sheet.Write(w, header, rows)
}

// writeMarksJUnit makes each submission a suite.
func writeMarksJUnit(w io.Writer, marks []grade.Mark) error {
	var suites []junitSuite
	for _, mark := range marks {
		suite := junitSuite{Name: mark.Submission, Tests: len(mark.Cases)}
		total := 0.0
		for _, r := range mark.Cases {
			c := junitCase{Name: r.Name, Class: mark.Submission, Time: fmt.Sprintf("%.3f", r.Took.Seconds())}
			if !r.Passed {
				summary, _, _ := strings.Cut(r.Seen, "\n")
				c.Failure = &junitMessage{summary, r.Seen}
				suite.Failures++
			}
			suite.Cases = append(suite.Cases, c)
			total += r.Took.Seconds()
		}
		suite.Time = fmt.Sprintf("%.3f", total)
		suites = append(suites, suite)
	}
	return writeSuites(w, suites...)
}

type (
	// gradescopeResults is an autograder's results.json.
	gradescopeResults struct {
		Score float64          `json:"score"`
		Tests []gradescopeTest `json:"tests"`
	}
	gradescopeTest struct {
		Name     string  `json:"name"`
		Score    float64 `json:"score"`
		MaxScore float64 `json:"max_score"`
		Status   string  `json:"status"`
		Output   string  `json:"output"`
		// OutputFormat is "text", so that a student's log is not taken for HTML.
		OutputFormat string `json:"output_format"`
	}
)

func writeGradescope(w io.Writer, mark grade.Mark) error {
	results := gradescopeResults{Score: mark.Score}
	for _, r := range mark.Cases {
		results.Tests = append(results.Tests, gradescopeTest{
			Name: r.Name, Score: r.Earned(), MaxScore: r.Points, Status: passedOrFailed(r),
			Output: plain.Text(r.Seen), OutputFormat: "text",
		})
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(results)
}
