package topo

import (
	"fmt"

	"emu/topo/internal/source"
)

// linkOrigin says where a link and its parts were written. It does not change
// once the file is read, so clones share it.
type linkOrigin struct {
	link  source.Position
	parts []linkPart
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
	for _, part := range l.origin.parts {
		if part.key == key {
			return part.at.Wrap(err)
		}
	}
	return l.origin.link.Wrap(err)
}
