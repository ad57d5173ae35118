package e2e

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

var consoleBlock = regexp.MustCompile("(?s)```console\n(.*?)```")

// followGuide runs the commands of a page with shell, which returns their output. Each line
// shown under a command must be in that, in order, where … stands for any text.
func followGuide(t *testing.T, page string, shell func(command string) string) {
	t.Helper()
	commands := 0
	for _, block := range consoleBlock.FindAllStringSubmatch(page, -1) {
		for _, step := range strings.Split("\n"+block[1], "\n$ ")[1:] {
			command, shown, _ := strings.Cut(step, "\n")
			if strings.HasSuffix(command, "<<'END'") {
				command, shown = step, ""
			}
			out := shell("exec 2>&1; " + strings.ReplaceAll(command, "sudo ", ""))
			pattern := "(?m)"
			for line := range strings.Lines(shown) {
				words := regexp.QuoteMeta(strings.Join(strings.Fields(line), " "))
				pattern += `^\s*` + strings.NewReplacer("…", ".*", " ", `[ \t]+`).Replace(words) + `\s*$(?s:.*)`
			}
			if !regexp.MustCompile(pattern).MatchString(out) {
				t.Fatalf("%s printed:\n%s\nbut the page shows:\n%s", command, out, shown)
			}
			commands++
		}
	}
	if commands == 0 {
		t.Error("the page has no commands")
	}
}

func readGuide(t *testing.T, name string) string {
	t.Helper()
	page, err := os.ReadFile(example(filepath.Join("..", "docs", name)))
	must(t, err)
	return string(page)
}

// followGuideHere works in a new folder that looks like the top of the source tree.
func followGuideHere(t *testing.T, name string) {
	t.Helper()
	needKernel(t)
	t.Cleanup(func() { run(t, emuBin(), "down", "--all") })
	page := readGuide(t, name)
	top, err := filepath.Abs(example(".."))
	must(t, err)
	t.Chdir(t.TempDir())
	for _, folder := range []string{"examples", "cmd"} {
		must(t, os.Symlink(filepath.Join(top, folder), folder))
	}
	t.Setenv("PATH", filepath.Dir(emuBin())+":"+os.Getenv("PATH"))
	followGuide(t, page, func(command string) string {
		out := run(t, "sh", "-c", command)
		if strings.Contains(command, "--protocol") {
			awaitSteadyVectors(t)
		}
		return out
	})
}

// awaitSteadyVectors waits until the routers' offers stop changing, as they have by the time a
// reader types the next command. When the routes are first right, some are still on their way.
func awaitSteadyVectors(t *testing.T) {
	t.Helper()
	const gap = 300 * time.Millisecond // longer than RIP holds a triggered update back
	eventually(t, func() error {
		before := run(t, emuBin(), "routes", "--vectors")
		time.Sleep(gap)
		if run(t, emuBin(), "routes", "--vectors") != before {
			return errors.New("the routers' offers keep changing")
		}
		return nil
	})
}

func TestTutorial(t *testing.T) { followGuideHere(t, "tutorial.md") }
