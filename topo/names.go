package topo

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/agnivade/levenshtein"
)

// checkName admits only names that are safe in a path, a hosts file, an
// interface's alternative name and a command line. Kind is "node" or "lab".
func checkName(kind, name string) error {
	if name == "" {
		return fmt.Errorf("%s name is empty; give one", kind)
	}
	for _, r := range name {
		if unsafeInName(r) {
			return fmt.Errorf("%s name %q contains %q; use ASCII letters, digits, '_', '.' and '-'", kind, name, r)
		}
	}
	if name[0] == '-' || name[0] == '.' {
		return fmt.Errorf("%s name %q starts with %q; start with a letter, a digit or '_'", kind, name, name[0])
	}
	if len(name) > maxNameLength {
		return fmt.Errorf("%s name %q has %d characters; use at most %d", kind, name, len(name), maxNameLength)
	}
	return nil
}

func unsafeInName(r rune) bool {
	safe := 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' || r == '_' || r == '.' || r == '-'
	return !safe
}

// labName derives a name that checkName admits from a file's name.
func labName(filename string) string {
	base := filepath.Base(filename)
	name := strings.Join(strings.FieldsFunc(strings.TrimSuffix(base, filepath.Ext(base)), unsafeInName), "-")
	if name = strings.TrimLeft(name, "-."); name == "" {
		return "lab"
	}
	return name[:min(len(name), maxNameLength)]
}

// nearest returns the candidate that word is most likely a misspelling of.
func nearest(word string, candidates []string) (string, bool) {
	word = strings.ToLower(word)
	// Two swapped letters count as two edits, hence the allowance for short
	// words; but a word must keep something of itself.
	best, limit := "", min(max(2, len(word)/3), len(word)-1)
	for _, c := range candidates {
		if d := levenshtein.ComputeDistance(word, strings.ToLower(c)); d <= limit {
			best, limit = c, d-1
		}
	}
	return best, best != ""
}

// keySynonyms are other tools' words, which no edit distance would find.
var keySynonyms = map[string]string{
	"bandwidth": "rate", "bw": "rate", "speed": "rate",
	"latency": "delay", "weight": "cost", "metric": "cost",
	"endpoints": "ends", "edges": "links", "routers": "nodes",
	"exec": "run", "cmd": "command", "binds": "volumes", "environment": "env", "commands": "run", "prefix": "subnet", "network": "subnet",
}

func unknownKey(key string, known []string) error {
	word := key
	if synonym, ok := keySynonyms[strings.ToLower(key)]; ok {
		word = synonym
	}
	if meant, ok := nearest(word, known); ok {
		return fmt.Errorf("unknown key %q; did you mean %q?", key, meant)
	}
	return fmt.Errorf("unknown key %q; use one of %s", key, strings.Join(known, ", "))
}
