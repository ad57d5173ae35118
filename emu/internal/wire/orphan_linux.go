package wire

import (
	"errors"
	"io/fs"
	"os"
	"time"
)

// whenRemoved closes the channel that it returns once a lab's folder is gone. No
// command could then find the wire's process to end it.
func whenRemoved(labDir string) <-chan struct{} {
	removed := make(chan struct{})
	go func() {
		defer close(removed)
		for range time.Tick(2 * time.Second) {
			if _, err := os.Stat(labDir); errors.Is(err, fs.ErrNotExist) {
				return
			}
		}
	}()
	return removed
}
