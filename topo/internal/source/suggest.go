package source

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Suggest offers the name that word may be a misspelling of, or else remedy.
func Suggest(word string, names []string, remedy string) string {
	if meant, ok := nearest(word, names); ok {
		return fmt.Sprintf("did you mean %q?", meant)
	}
	return remedy
}

// UnknownKey is the error for a key that is not among known.
func UnknownKey(key string, known []string) error {
	word := key
	if synonym, ok := keySynonyms[strings.ToLower(key)]; ok {
		word = synonym
	}
	return fmt.Errorf("unknown key %q; %s", key, Suggest(word, known, "use one of "+strings.Join(known, ", ")))
}

// keySynonyms are other tools' words, which no edit distance would find.
var keySynonyms = map[string]string{
	"bandwidth": "rate", "bw": "rate", "speed": "rate",
	"latency": "delay", "weight": "cost", "metric": "cost",
	"endpoints": "ends", "edges": "links", "routers": "nodes",
	"exec": "run", "commands": "run", "cmd": "command",
	"binds": "volumes", "environment": "env",
	"prefix": "subnet", "network": "subnet",
}

// nearest returns the candidate that word is most likely a misspelling of.
func nearest(word string, candidates []string) (string, bool) {
	word = strings.ToLower(word)
	// Two swapped letters count as two edits, hence the allowance for short
	// words; but a word must keep something of itself.
	limit := min(max(2, len(word)/3), len(word)-1)
	best := ""
	for _, candidate := range candidates {
		if edits := levenshtein.ComputeDistance(word, strings.ToLower(candidate)); edits <= limit {
			best = candidate
			limit = edits - 1
		}
	}
	return best, best != ""
}
