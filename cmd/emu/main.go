// Command emu is a network emulator. Run `emu help` for its commands.
package main

import (
	"os"

	"emu/cmd/internal/cli"
)

func main() { os.Exit(cli.Emu()) }
