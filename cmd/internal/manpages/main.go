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
	if err := write(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func write(share string) error {
	man := filepath.Join(share, "man/man1")
	bash := filepath.Join(share, "bash-completion/completions")
	zsh := filepath.Join(share, "zsh/site-functions")
	fish := filepath.Join(share, "fish/vendor_completions.d")
	for _, dir := range []string{man, bash, zsh, fish} {
		if err := os.MkdirAll(dir, 0o755); err != nil {
			return err
		}
	}
	root := cli.Root()
	root.DisableAutoGenTag = true
	return errors.Join(
		doc.GenManTree(root, &doc.GenManHeader{Source: "emu", Manual: "emu manual"}, man),
		root.GenBashCompletionFileV2(filepath.Join(bash, "emu"), true),
		root.GenZshCompletionFile(filepath.Join(zsh, "_emu")),
		root.GenFishCompletionFile(filepath.Join(fish, "emu.fish"), true),
	)
}
