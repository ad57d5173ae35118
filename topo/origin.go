package topo

import (
	"fmt"
	"strings"

	"emu/topo/internal/source"
)

// linkOrigin says where a link and its parts were written. It does not change
// once the file is read, so clones share it.
type linkOrigin struct {
	link  source.Position
	parts []linkPart
	// defaults, if not nil, places the settings that the link started from.
	defaults *linkOrigin
}

// linkPart is the place of a setting's value, or of one of endKeys.
type linkPart struct {
	key string
	at  source.Position
}

func (o *linkOrigin) add(key string, at source.Position) {
	o.parts = append(o.parts, linkPart{key: key, at: at})
}

// placed puts err at a position, if there is one.
func placed(at *source.Position, err error) error {
	if at == nil {
		return err
	}
	return at.Wrap(err)
}

var endKeys = [2]string{"first end", "second end"}

// linkError blames a part of a link: by its place in the file if it has one,
// and otherwise by the link's ends.
func linkError(l *Link, key string, err error) error {
	if l.origin == nil {
		return fmt.Errorf("link %s %s: %w", l.Ends[0], l.Ends[1], err)
	}
	return l.origin.find(key).Wrap(err)
}

// find returns the place of a part. For a key such as "reverse.rate", "reverse" or
// "rate" will do. The link's own parts come before the defaults, and the link last.
func (o *linkOrigin) find(key string) source.Position {
	direction, setting, _ := strings.Cut(key, ".")
	for origin := o; origin != nil; origin = origin.defaults {
		for _, wanted := range []string{key, direction, setting} {
			for _, part := range origin.parts {
				if part.key == wanted {
					return part.at
				}
			}
		}
	}
	return o.link
}

// nodePart is a key of a node, or with no key the node itself.
type nodePart struct{ node, key string }
