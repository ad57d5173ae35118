package emu

import (
	"errors"
	"fmt"
	"os"

	"emu/emu/internal/rootless"
)

// Rootless lets an ordinary user's program use labs. Call it first in main. It
// runs the program again as root of the user namespace that holds the user's
// labs, and exits when that ends. There, and for the real root, it returns nil.
//
// With create it makes the namespace if there is none. Otherwise that is [ErrNoLab].
func Rootless(create bool) error {
	if os.Geteuid() == 0 {
		return rootless.Settle()
	}
	status, err := rootless.Run(create)
	if errors.Is(err, rootless.ErrNone) {
		return fmt.Errorf("%w as this user; start one with `emu up`, or use sudo for root's", ErrNoLab)
	} else if err != nil {
		return err
	}
	os.Exit(status)
	return nil
}
