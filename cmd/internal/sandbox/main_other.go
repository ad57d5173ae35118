//go:build !linux

package main

import (
	"fmt"
	"os"
)

func main() {
	fmt.Fprintln(os.Stderr, "sandbox: namespaces need Linux; see the Vagrantfile")
	os.Exit(125)
}
