package source

import "fmt"

// SelfLink is the error for a link with the same node at both ends.
func SelfLink(name string) error {
	return fmt.Errorf("node %q is linked to itself; name two different nodes", name)
}

// NodeSet holds distinct, safe names, no more than there are addresses for.
type NodeSet map[string]bool

// Add takes in a name, or says why it cannot be a further node's.
func (s NodeSet) Add(name string) error {
	if err := CheckName("node", name); err != nil {
		return err
	}
	if s[name] {
		return fmt.Errorf("node %q is declared twice; remove or rename one", name)
	}
	if len(s) == MaxNodes {
		return ErrTooManyNodes
	}
	s[name] = true
	return nil
}

// CheckName admits only names that are safe in a path, a hosts file, an
// interface's alternative name and a command line. Kind says in an error what is
// named, such as "node" or "lab".
func CheckName(kind, name string) error {
	if name == "" {
		return fmt.Errorf("%s name is empty; give one", kind)
	}
	for _, r := range name {
		if UnsafeInName(r) {
			return fmt.Errorf("%s name %q contains %q; use ASCII letters, digits, '_', '.' and '-'", kind, name, r)
		}
	}
	if name[0] == '-' || name[0] == '.' {
		return fmt.Errorf("%s name %q starts with %q; start with a letter, a digit or '_'", kind, name, name[0])
	}
	if len(name) > MaxNameLength {
		return fmt.Errorf("%s name %q has %d characters; use at most %d", kind, name, len(name), MaxNameLength)
	}
	return nil
}

// UnsafeInName reports whether [CheckName] refuses a character wherever it stands.
func UnsafeInName(r rune) bool {
	safe := 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' || r == '_' || r == '.' || r == '-'
	return !safe
}
