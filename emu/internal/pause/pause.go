package pause

import (
	"context"
	"time"
)

// For returns after d, or sooner if ctx ends.
func For(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
