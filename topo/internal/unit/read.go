package unit

import (
	"fmt"
	"math"
	"strconv"

	"emu/topo/internal/source"
)

// Read parses the value of a key and checks it, and names both in the error.
// Check may be nil.
func Read[T any](key, text string, parse func(string) (T, error), check func(T) error) (T, error) {
	value, err := parse(text)
	if err == nil && check != nil {
		err = check(value)
	}
	if err != nil {
		return value, fmt.Errorf("%s %q %w", key, text, err)
	}
	return value, nil
}

// ReadNumber reads a finite number, and names a decimal comma as the cause of failure.
func ReadNumber(key, text string) (float64, error) {
	value, err := strconv.ParseFloat(text, 64)
	if err == nil && !math.IsNaN(value) && !math.IsInf(value, 0) {
		return value, nil
	}
	text = source.Brief(text)
	if _, _, err := Split(text, "1.5"); err != nil {
		return 0, fmt.Errorf("%s %q %w", key, text, err)
	}
	return 0, fmt.Errorf("%s %q is not a plain number; write it like 1.5", key, text)
}
