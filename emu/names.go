package emu

import (
	"encoding/json"
	"strings"
)

// Names is a list of names, with spaces between them so that it compares with ==.
// In JSON it is an array.
type Names string

// List returns the names.
func (n Names) List() []string { return strings.Fields(string(n)) }

// MarshalJSON writes an array of strings.
func (n Names) MarshalJSON() ([]byte, error) { return json.Marshal(n.List()) }

// UnmarshalJSON reads what MarshalJSON writes.
func (n *Names) UnmarshalJSON(data []byte) error {
	var list []string
	err := json.Unmarshal(data, &list)
	*n = Names(strings.Join(list, " "))
	return err
}
