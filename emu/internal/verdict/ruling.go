package verdict

import (
	"context"
	"errors"
	"slices"

	"emu/dvd"
	"emu/emu/internal/parallel"
	"emu/emu/internal/spec"
)

// Ruling is the verdict on one node.
type Ruling struct {
	Node int `json:"node"`
	// Wrong counts its wrong routes.
	Wrong int `json:"wrong,omitzero"`
	// Audit is what is wrong with its daemon, or nil.
	Audit  *Problem   `json:"audit,omitempty"`
	Status dvd.Status `json:"status,omitzero"`
	// Referred is set if its machine cannot tell, since that takes another machine's tables.
	Referred bool `json:"referred,omitzero"`
}

func (r Ruling) isRight() bool { return r.Wrong == 0 && r.Audit == nil }

// Question asks a machine for rulings on its own nodes.
type Question struct {
	// Observed is that of the whole lab.
	Observed *spec.Observed `json:"observed"`
	// Quick lets it stop at a node that is wrong, and count only one wrong route.
	Quick bool `json:"quick,omitzero"`
	// Suspect is the node to begin with.
	Suspect int `json:"suspect"`
}

// Cluster is a [Machine] that stands for several. Each judges its own tables, so that they need not be fetched.
type Cluster interface {
	Rule(ctx context.Context, q Question) ([]Ruling, error)
}

// Rule answers a question for the nodes of this machine.
func (s Subject) Rule(ctx context.Context, q Question) ([]Ruling, error) {
	o := s.given(q.Observed)
	nodes := slices.DeleteFunc(o.nodesFrom(q.Suspect), func(node int) bool { return !s.Specs.IsHere(node) })
	return o.ruleOn(ctx, o.lazyTables(), nodes, q.Quick)
}

// nodesFrom lists all nodes, beginning with one.
func (o *Observation) nodesFrom(first int) []int {
	nodes := o.EveryNode()
	first %= len(nodes)
	return slices.Concat(nodes[first:], nodes[:first])
}

// rulings has every node judged where its table is.
func (o *Observation) rulings(ctx context.Context, tables lazyTables, suspect int, quick bool) ([]Ruling, error) {
	cluster, isSpread := o.Machine.(Cluster)
	if !isSpread {
		return o.ruleOn(ctx, tables, o.nodesFrom(suspect), quick)
	}
	given, err := cluster.Rule(ctx, Question{Observed: o.Observed, Quick: quick, Suspect: suspect})
	if err != nil {
		return nil, err
	}
	var rulings []Ruling
	var referred []int
	for _, r := range given {
		if r.Referred {
			referred = append(referred, r.Node)
		} else {
			rulings = append(rulings, r)
		}
	}
	rest, err := o.ruleOn(ctx, tables, referred, quick)
	return append(rulings, rest...), err
}

var errWrong = errors.New("a node's routes are wrong")

// ruleOn judges some nodes here. It leaves out those that it has not come to when a quick search ends.
func (o *Observation) ruleOn(ctx context.Context, tables lazyTables, nodes []int, quick bool) ([]Ruling, error) {
	rulings := make([]Ruling, len(nodes))
	reached := make([]bool, len(nodes))
	err := parallel.For(ctx, len(nodes), func(i int) (err error) {
		rulings[i], err = o.ruling(ctx, tables, nodes[i], quick)
		reached[i] = true
		switch {
		case errors.Is(err, spec.ErrElsewhere):
			rulings[i] = Ruling{Node: nodes[i], Referred: true}
			return nil
		case err == nil && quick && !rulings[i].isRight():
			return errWrong
		}
		return err
	})
	if err != nil && !errors.Is(err, errWrong) {
		return nil, err
	}
	var given []Ruling
	for i, r := range rulings {
		if reached[i] {
			given = append(given, r)
		}
	}
	return given, nil
}

// ruling judges one node. It finds nothing wrong with a dead one, which has no routes.
func (o *Observation) ruling(ctx context.Context, tables lazyTables, node int, quick bool) (r Ruling, err error) {
	r.Node = node
	table, err := tables[node]()
	if err != nil || table == nil {
		return r, err
	}
	read := tables.reader(&err)
	switch {
	case !quick:
		r.Wrong = o.Judge.Wrong(read, node)
	case !o.Judge.Right(read, node):
		r.Wrong = 1
		return r, err
	}
	if err == nil {
		r.Status, r.Audit = o.audit(ctx, node)
	}
	return r, err
}
