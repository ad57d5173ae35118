//go:build !linux

package journal

import "os"

// noFollow is not needed where no daemon runs.
const noFollow = 0

var write = (*os.File).Write
