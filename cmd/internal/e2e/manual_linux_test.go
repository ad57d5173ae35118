package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var consoleBlock = regexp.MustCompile("(?s)```console\n(.*?)```")

// TestTutorial runs the tutorial's commands. Each line shown under a command
// must be in its output, in order, where … stands for any text.
func TestTutorial(t *testing.T) {
	needKernel(t)
	t.Cleanup(func() { run(t, emuBin(), "down", "--all") })
	t.Chdir(example(".."))
	t.Setenv("PATH", filepath.Dir(emuBin())+":"+os.Getenv("PATH"))
	page, err := os.ReadFile("docs/tutorial.md")
	must(t, err)
	commands := 0
	for _, block := range consoleBlock.FindAllStringSubmatch(string(page), -1) {
		for _, step := range strings.Split("\n"+block[1], "\n$ ")[1:] {
			command, shown, _ := strings.Cut(step, "\n")
			out := run(t, "sh", "-c", strings.ReplaceAll(command, "sudo ", "")+" 2>&1")
			pattern := "(?m)"
			for line := range strings.Lines(shown) {
				words := regexp.QuoteMeta(strings.Join(strings.Fields(line), " "))
				pattern += "^ *" + strings.NewReplacer("…", ".*", " ", " +").Replace(words) + " *$(?s:.*)"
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
