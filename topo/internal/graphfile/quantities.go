package graphfile

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"emu/topo/internal/source"
	"emu/topo/internal/unit"
)

// Quantity is something that a link's attribute can measure.
type Quantity string

// The quantities. Distance is in kilometres.
const (
	Cost     Quantity = "cost"
	Distance Quantity = "dist"
	Rate     Quantity = "rate"
	Delay    Quantity = "delay"
	Loss     Quantity = "loss"
	MTU      Quantity = "mtu"
)

// quantityNames are in order of preference.
var quantityNames = []struct {
	name     string
	quantity Quantity
}{
	{"cost", Cost}, {"metric", Cost}, {"weight", Cost},
	{"dist", Distance}, {"distance", Distance}, {"length", Distance},
	{"linkspeedraw", Rate}, {"rate", Rate}, {"bandwidth", Rate}, {"speed", Rate}, {"capacity", Rate}, {"bw", Rate},
	{"delay", Delay}, {"latency", Delay},
	{"loss", Loss}, {"mtu", MTU},
}

var (
	// wordPattern finds the words of snake_case, camelCase and plain text.
	wordPattern = source.Pattern(`\p{Lu}*[\p{Ll}\d]+|\p{Lu}+`)
	// keyPattern splits a key into a quantity's name and what may be its unit.
	keyPattern = source.Pattern(`(?i)^(?:(?:link|edge|routing|ospf|isis|igp|packet|data|bit)[ _.-]?)??` +
		`(cost|metric|weight|distance|dist|length|linkspeedraw|rate|bandwidth|speed|capacity|bw|delay|latency|loss|mtu)` +
		`(?:[ _.(\[/-]+(?:in[ _])?(.+?)|([^s].*?))?[)\]]?$`)
	stemPattern   = source.Pattern(`(?i)cost|weight|delay|latenc|bandwidth|speed|capacit|throughput|jitter|distance|bps`)
	quantityWords = keySet("metric metrics rate bitrate datarate bw rtt loss dist length km ms mbit gbit kbit tq etx value mtu")
	drawingWords  = keySet("font line stroke pen arrow dash")
)

// looksLikeQuantity reports whether a key may hold a rate, a delay, a cost or the like.
func looksLikeQuantity(key string) bool {
	words := wordPattern().FindAllString(key, -1)
	hasWordOf := func(set map[string]bool) bool {
		return slices.ContainsFunc(words, func(word string) bool { return set[strings.ToLower(word)] })
	}
	return (stemPattern().MatchString(key) || hasWordOf(quantityWords) || isSetting(key)) && !hasWordOf(drawingWords)
}

// reading is an attribute that measures a quantity.
type reading struct {
	key      string
	quantity Quantity
	// unit is what the key adds to a bare number.
	unit string
	// rank is lower for a key that is preferred.
	rank int
}

// isSetting reports whether a key is understood.
func isSetting(key string) bool {
	_, ok := readKey(key)
	return ok
}

// readKey understands keys such as "cost", "latency_ms" and "Link speed (Mbit/s)".
func readKey(key string) (r reading, ok bool) {
	match := keyPattern().FindStringSubmatch(key)
	if match == nil {
		return r, false
	}
	name := strings.ToLower(match[1])
	r = reading{key: key, unit: strings.ReplaceAll(match[2]+match[3], "_", "/")}
	for i, known := range quantityNames {
		if known.name == name {
			r.quantity = known.quantity
			r.rank = i
		}
	}
	if name != key {
		r.rank += len(quantityNames)
	}
	if key == "linkspeedraw" {
		r.unit = "bit"
	}
	var err error
	switch suffix := strings.ToLower(r.unit); {
	case r.quantity == Distance:
		r.unit = ""
		return r, suffix == "km" || key == "dist"
	case suffix == "":
		return r, r.quantity != ""
	case r.quantity == Loss:
		r.unit = "%"
		return r, suffix == "%" || suffix == "pct" || suffix == "percent"
	case r.quantity == Rate:
		_, err = unit.ParseRate("1" + r.unit)
	case r.quantity == Delay:
		_, err = unit.ParseDuration("1" + r.unit)
	default:
		return r, false
	}
	return r, err == nil
}

// Quantities returns what a link's attributes measure, with any unit that a key
// gives, and the keys of those that look like quantities but are not used.
func (a Attributes) Quantities() (values map[Quantity]string, unused []string) {
	var readings []reading
	for _, key := range slices.Sorted(maps.Keys(a)) {
		r, ok := readKey(key)
		switch value := a.First(key); {
		case value == "":
		case ok && (isQuantity(value) || numericKeys[key] || textKeys[key]):
			// A number is preferred to a word, such as the name of a metric.
			if !isQuantity(value) {
				r.rank += 2 * len(quantityNames)
			}
			readings = append(readings, r)
		case a.First("linkspeedraw") != "" && strings.HasPrefix(key, "LinkSpeed"): // the Topology Zoo's other spellings
		case looksLikeQuantity(key), key == "label" && isQuantity(value):
			unused = append(unused, key)
		}
	}
	slices.SortStableFunc(readings, func(a, b reading) int { return cmp.Compare(a.rank, b.rank) })
	values = map[Quantity]string{}
	for _, r := range readings {
		value := a.First(r.key)
		if isNumber(value) {
			value += r.unit
		}
		if taken := values[r.quantity]; taken == "" {
			values[r.quantity] = value
		} else if taken != value {
			unused = append(unused, r.key)
		}
	}
	return values, unused
}

var (
	numberPattern   = source.Pattern(`^[-+]?\.?\d[\d.,]*(?:[eE][-+]?\d+)?$`)
	quantityPattern = source.Pattern(`^[-+]?\.?\d[\d.,]*(?:[eE][-+]?\d+)? ?[\pL%/]*$`)
)

// isNumber admits a comma, so that a later error can name it.
func isNumber(text string) bool { return numberPattern().MatchString(text) }

// isQuantity reports whether text is a number with or without a unit.
func isQuantity(text string) bool { return quantityPattern().MatchString(text) }
