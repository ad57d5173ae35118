package parallel

import (
	"context"
	"runtime"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// For calls f with 0 to n-1, roughly in order, until one call fails or ctx ends.
func For(ctx context.Context, n int, f func(i int) error) error {
	group, groupCtx := errgroup.WithContext(ctx)
	var next atomic.Int64
	// The work mostly waits in the kernel, so it takes more workers than cores.
	for range min(n, 2*runtime.GOMAXPROCS(0)) {
		group.Go(func() error {
			for {
				i := int(next.Add(1)) - 1
				if i >= n {
					return nil
				}
				if groupCtx.Err() != nil {
					return context.Cause(groupCtx)
				}
				if err := f(i); err != nil {
					return err
				}
			}
		})
	}
	return group.Wait()
}
