package scenario

import (
	"cmp"
	"context"
	"fmt"

	"emu/topo"
)

// checkThroughput is never met by a path that carries nothing, whatever its bounds.
func checkThroughput(ctx context.Context, lab Probes, x *topo.Expectation) (Result, error) {
	got, err := lab.Goodput(ctx, x.Nodes[0], x.Nodes[1], x.IPv6, x.For)
	if err != nil {
		return Result{}, err
	}
	return Result{
		Met:      got.Failure == "" && x.MinRate <= got.Rate && (x.MaxRate == 0 || got.Rate <= x.MaxRate),
		Expected: describeGoodput(x.MinRate, x.MaxRate),
		Seen:     cmp.Or(got.Failure, got.Speed),
	}, nil
}

func describeGoodput(least, most topo.Rate) string {
	switch {
	case most == 0:
		return fmt.Sprint("a goodput of at least ", least)
	case least == 0:
		return fmt.Sprint("a goodput of at most ", most)
	}
	return fmt.Sprintf("a goodput of %v to %v", least, most)
}
