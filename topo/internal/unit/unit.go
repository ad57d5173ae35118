package unit

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// Cost is a link or path cost in hundredths, so that sums are exact.
type Cost int64

// Costs that have a name.
const (
	CostOne     Cost = 100     // the cost that a file writes as 1
	DefaultCost      = CostOne // of a link that is given none
)

// String returns the cost as a file spells it: "2.5", "7".
func (c Cost) String() string { return formatSigned(int64(c), uint64(CostOne)) }

// MarshalJSON writes the cost as a plain decimal number.
func (c Cost) MarshalJSON() ([]byte, error) { return []byte(c.String()), nil }

// UnmarshalJSON reads a number of at most two decimals.
func (c *Cost) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	cost, err := ParseCost(string(data))
	if err != nil {
		return fmt.Errorf("cost %s %w", data, err)
	}
	*c = cost
	return nil
}

// Loss is the fraction of packets that a link drops, from 0 to 1.
type Loss float64

// String returns the loss as a file spells it: "0.5%".
func (l Loss) String() string {
	// Rounding hides the error of binary fractions: 0.07 × 100 is not 7.
	return strconv.FormatFloat(math.Round(float64(l)*1e12)/1e10, 'f', -1, 64) + "%"
}

// Rate is a link's speed in bits a second.
type Rate uint64

// String returns the rate as a file spells it: "1.5mbit".
func (r Rate) String() string {
	switch {
	case r >= 1e9:
		return formatDecimal(uint64(r), 1e9) + "gbit"
	case r >= 1e6:
		return formatDecimal(uint64(r), 1e6) + "mbit"
	case r >= 1e3:
		return formatDecimal(uint64(r), 1e3) + "kbit"
	}
	return formatDecimal(uint64(r), 1) + "bit"
}

// FormatDuration differs from Duration.String in keeping to ASCII and to one
// unit, so that what it prints can be typed back in.
func FormatDuration(d time.Duration) string {
	switch {
	case d == 0 || d.Abs() >= time.Second:
		return formatSigned(int64(d), 1e9) + "s"
	case d.Abs() >= time.Millisecond:
		return formatSigned(int64(d), 1e6) + "ms"
	}
	return formatSigned(int64(d), 1e3) + "us"
}

func formatSigned(n int64, scale uint64) string {
	if n < 0 {
		return "-" + formatDecimal(-uint64(n), scale)
	}
	return formatDecimal(uint64(n), scale)
}

// formatDecimal writes n/scale exactly. The scale is a power of ten.
func formatDecimal(n, scale uint64) string {
	whole := strconv.FormatUint(n/scale, 10)
	if n%scale == 0 {
		return whole
	}
	fraction := strconv.FormatUint(scale+n%scale, 10)[1:]
	return whole + "." + strings.TrimRight(fraction, "0")
}
