package spf

import "emu/topo/internal/unit"

// FinestUnit returns a divisor of step such that bound is at most maxMetric of
// them, and whether there is one. Powers of ten come first, so that metrics in a
// packet capture read as costs. A fine unit still divides a cost that is set
// later, which spares the other routers a change of unit.
func FinestUnit(step, bound, maxMetric unit.Cost) (unit.Cost, bool) {
	fits := func(divisor unit.Cost) bool { return bound <= maxMetric*divisor }
	for _, divisor := range []unit.Cost{1, 10, 100} {
		if step%divisor == 0 && fits(divisor) {
			return divisor, true
		}
	}
	// Divisors come in pairs, the smaller of which is at most the square root.
	best := step
	for divisor := unit.Cost(1); divisor*divisor <= step; divisor++ {
		if step%divisor != 0 {
			continue
		}
		if fits(divisor) {
			return divisor, true
		}
		if fits(step / divisor) {
			best = step / divisor
		}
	}
	return best, fits(best)
}

// GCD returns the largest cost that divides both a and b.
func GCD(a, b unit.Cost) unit.Cost {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
