package unit

import (
	"fmt"
	"time"
)

const (
	maxCost = 1_000_000_000 * CostOne
	// MaxDelay is the longest one-way delay of a link.
	MaxDelay      = time.Minute
	minRate  Rate = 1e3
	maxRate  Rate = 100e9
	maxQueue      = 500_000
	maxBurst      = 10_000
	minMTU        = 1280 // RFC 8200 §5, since Babel runs over IPv6
	maxMTU        = 65535
)

// CheckCost admits the cost of a link or of a path.
func CheckCost(c Cost) error {
	if c <= 0 || c > maxCost {
		return OutOfRange(Cost(1), maxCost)
	}
	return nil
}

// CheckDelay admits a delay, a jitter or a cost-unit.
func CheckDelay(d time.Duration) error {
	if d != 0 && (d < time.Microsecond || d > MaxDelay) {
		return fmt.Errorf("is out of range; use 0, or 1us to %s", FormatDuration(MaxDelay))
	}
	return nil
}

// CheckLoss admits a fraction from 0 to 1.
func CheckLoss(l Loss) error {
	if l >= 0 && l <= 1 { // false for NaN
		return nil
	}
	return OutOfRange(Loss(0), Loss(1))
}

// CheckRate admits a rate limit.
func CheckRate(r Rate) error {
	if r < minRate || r > maxRate {
		return OutOfRange(minRate, maxRate)
	}
	return nil
}

// CheckQueue admits the length of a queue.
func CheckQueue(packets int) error {
	if packets < 1 || packets > maxQueue {
		return OutOfRange(1, maxQueue)
	}
	return nil
}

// CheckBurst admits the mean length of a run of losses.
func CheckBurst(packets float64) error {
	if packets >= 1 && packets <= maxBurst { // false for NaN
		return nil
	}
	return OutOfRange(1, maxBurst)
}

// CheckMTU admits a link's MTU.
func CheckMTU(bytes int) error {
	if bytes < minMTU || bytes > maxMTU {
		return fmt.Errorf("%w (the links carry IPv6, which needs %d)", OutOfRange(minMTU, maxMTU), minMTU)
	}
	return nil
}

// OutOfRange is the error for a value that is not from low to high.
func OutOfRange[T any](low, high T) error {
	return fmt.Errorf("is out of range; use %v to %v", low, high)
}
