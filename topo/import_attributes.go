package topo

import (
	"maps"
	"strings"
)

// attributes are those values of an imported node or link that have a use, by
// their names in lower case. Keeping no others bounds what defaults can multiply.
type attributes map[string]string

var (
	numericKeys = keySet("cost metric weight dist latitude lat longitude lon lng long")
	textKeys    = keySet("id source target directed type label name hostname x y linkspeedraw rate bandwidth speed capacity delay latency loss mtu")
)

func keySet(keys string) map[string]bool {
	set := map[string]bool{}
	for key := range strings.FieldsSeq(keys) {
		set[key] = true
	}
	return set
}

func (a attributes) set(key, value string) {
	if numericKeys[key] || textKeys[key] {
		a[key] = value
	}
}

// clone returns a copy that can be added to.
func (a attributes) clone() attributes {
	copied := attributes{}
	maps.Copy(copied, a)
	return copied
}

// first returns the value of the first of keys that has one.
func (a attributes) first(keys ...string) string {
	for _, key := range keys {
		if value := strings.TrimSpace(a[key]); value != "" {
			return value
		}
	}
	return ""
}
