package graphfile

import (
	"maps"
	"strings"

	"emu/topo/internal/source"
)

// Attributes are those values of an imported node or link that may have a use.
// Those of numericKeys and textKeys are kept in lower case, and any other key that
// looks like a link's quantity as the file spells it. The rest are dropped, since a
// file's defaults are copied to every node and link and so must stay small.
type Attributes map[string]string

var (
	numericKeys = keySet("cost metric weight dist latitude lat longitude lon lng long")
	textKeys    = keySet("id node_id mac source target from to directed multigraph type label name hostname " +
		"x y vx fx style isgroup linkspeedraw rate bandwidth speed capacity delay latency loss mtu")
)

// maxAttributes is how many values a node or link may have before further
// spellings of quantities are passed over.
const maxAttributes = 24

func keySet(keys string) map[string]bool {
	set := map[string]bool{}
	for key := range strings.FieldsSeq(keys) {
		set[key] = true
	}
	return set
}

func (a Attributes) set(key, value string) {
	lower := strings.ToLower(key)
	_, replaces := a[key]
	switch {
	case numericKeys[lower] || textKeys[lower]:
		a[lower] = value
	case replaces || len(a) < maxAttributes && len(key) <= source.MaxNameLength && looksLikeQuantity(key):
		a[key] = value
	}
}

// clone returns a copy that can be added to.
func (a Attributes) clone() Attributes {
	copied := Attributes{}
	maps.Copy(copied, a)
	return copied
}

// First returns the value of the first of keys that has one.
func (a Attributes) First(keys ...string) string {
	for _, key := range keys {
		if value := strings.TrimSpace(a[key]); value != "" {
			return value
		}
	}
	return ""
}

// ends returns the IDs of the nodes that a link's attributes name.
func (a Attributes) ends() [2]string {
	return [2]string{a.First("source", "from"), a.First("target", "to")}
}
