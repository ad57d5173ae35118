package verdict

import (
	"context"
	"sync"

	"emu/emu/internal/judge"
	"emu/emu/internal/parallel"
)

// Tables holds every node's kernel table, as read at one moment.
type Tables struct {
	*Observation
	tables judge.Tables
}

// ReadTables observes a lab and reads all its tables.
func (s Subject) ReadTables(ctx context.Context) (*Tables, error) {
	o, err := s.Observe(ctx)
	if err != nil {
		return nil, err
	}
	read := make([]*judge.Table, len(o.Nodes))
	err = parallel.For(ctx, len(read), func(node int) (err error) {
		read[node], err = o.table(node)
		return err
	})
	return &Tables{Observation: o, tables: judge.TablesOf(read)}, err
}

// lazyTables reads each node's table once, when it is first needed.
type lazyTables []func() (*judge.Table, error)

func (o *Observation) lazyTables() lazyTables {
	tables := make(lazyTables, len(o.Nodes))
	for node := range tables {
		tables[node] = sync.OnceValues(func() (*judge.Table, error) { return o.table(node) })
	}
	return tables
}

// reader gives the tables to a judge on one goroutine, and keeps the first failure.
func (tables lazyTables) reader(failure *error) judge.Tables {
	return func(node int) *judge.Table {
		table, err := tables[node]()
		if *failure == nil {
			*failure = err
		}
		return table
	}
}
