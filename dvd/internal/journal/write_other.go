//go:build !linux

package journal

import "os"

var write = (*os.File).Write
