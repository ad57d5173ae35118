package graphfile

import (
	"maps"
	"strings"
)

// Attributes are those values of an imported node or link that have a use, by
// their names in lower case. Keeping no others bounds what defaults can multiply.
type Attributes map[string]string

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

func (a Attributes) set(key, value string) {
	if numericKeys[key] || textKeys[key] {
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
func (a Attributes) ends() [2]string { return [2]string{a.First("source"), a.First("target")} }
