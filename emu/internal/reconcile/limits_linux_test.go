package reconcile

import "testing"

// The measurements are those of docs/performance.md. An estimate that is too
// high refuses a lab that works, and one that is too low lets it fill the machine.
func TestMemoryEstimateOfPackedLabs(t *testing.T) {
	for routers, measured := range map[int]float64{1000: 1.52e9, 2500: 7.2e9, 3600: 13.8e9} {
		growth := Growth{Nodes: routers, Routers: routers, Routes: routers, Packed: routers}
		if share := float64(growth.bytes()) / measured; share < 0.9 || share > 1 {
			t.Errorf("the estimate for %d routers is %.2f of what they took, want 0.9 to 1", routers, share)
		}
	}
}
