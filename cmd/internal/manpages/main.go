// Manpages writes emu's manual pages and shell completions under a folder, laid
// out as in /usr/share.
package main

import (
	"errors"
	"log"
	"os"
	"path/filepath"

	"github.com/spf13/cobra/doc"

	"emu/cmd/internal/cli"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: manpages FOLDER")
	}
	in := func(dir, name string) string {
		if err := os.MkdirAll(filepath.Join(os.Args[1], dir), 0o755); err != nil {
			log.Fatal(err)
		}
		return filepath.Join(os.Args[1], dir, name)
	}
	root := cli.Root()
	root.DisableAutoGenTag = true
	err := errors.Join(
		doc.GenManTree(root, &doc.GenManHeader{Source: "emu", Manual: "emu manual"}, in("man/man1", "")),
		root.GenBashCompletionFileV2(in("bash-completion/completions", "emu"), true),
		root.GenZshCompletionFile(in("zsh/site-functions", "_emu")),
		root.GenFishCompletionFile(in("fish/vendor_completions.d", "emu.fish"), true),
	)
	if err != nil {
		log.Fatal(err)
	}
}
