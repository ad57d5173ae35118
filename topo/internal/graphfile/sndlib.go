package graphfile

import (
	"encoding/xml"
	"strings"

	"emu/topo/internal/source"
	"emu/topo/internal/unit"
)

var (
	sndlibPattern = source.Pattern(`^\s*(?:#.*\n\s*)*(?:\?SNDlib|NODES \(\n)|` + xmlRoot + `network\b(?s:.*)(?:sndlib|<networkStructure)`)

	sndlibSectionPattern = source.Pattern(`^([A-Z_]+)\s*\($`)
	sndlibNodePattern    = source.Pattern(`^([^\s()]+)\s*(?:\(\s*(\S+)\s+([^\s()]+)\s*\))?$`)
	// A link has its id, its ends, its capacity, that capacity's price, its routing cost, and more prices.
	sndlibLinkPattern = source.Pattern(`^[^\s()]+\s*\(\s*(\S+)\s+([^\s()]+)\s*\)\s*(\S+)\s+\S+\s+(\S+)\s`)
)

func isSNDlib(file *source.File) bool { return sndlibPattern().MatchString(opening(file)) }

// sndlibReader reads SNDlib's networks, in its native format or in XML.
type sndlibReader struct {
	*Graph
	// capacityUnit is as the file's meta section gives it, such as MBITPERSEC.
	capacityUnit string
	inPixels     bool
}

func readSNDlib(g *Graph) error {
	r := sndlibReader{Graph: g}
	g.Named = true
	read := r.readNative
	if isXML(g.File) {
		read = r.readXML
	}
	if err := read(); err != nil {
		return err
	}
	g.placeNodes("y", "x", r.inPixels)
	g.Note("ignored demands, prices and the capacities that could be added", "")
	return nil
}

// link adds a link. SNDlib writes 0 for a capacity or a cost that it does not give.
func (r *sndlibReader) link(ends [2]string, capacity, cost string, offset int) error {
	given := func(text string) bool {
		number, err := unit.ReadNumber("", text)
		return text != "" && (err != nil || number != 0)
	}
	values := Attributes{}
	if given(capacity) {
		values["capacity"] = capacity + strings.ToLower(strings.TrimSuffix(r.capacityUnit, "PERSEC"))
	}
	if given(cost) {
		values["cost"] = cost
	}
	return r.addLink(Link{Ends: ends, Attributes: values, Offset: offset})
}

func (r *sndlibReader) readNative() error {
	section, sectionStart, next := "", 0, 0
	for line := range strings.Lines(r.File.Text) {
		offset := next
		next += len(line)
		line, _, _ = strings.Cut(line, "#")
		line = strings.TrimSpace(line)
		switch {
		case line == "":
		case line == ")":
			section = ""
		case section != "":
			if err := r.nativeLine(section, line, offset); err != nil {
				return err
			}
		case sndlibSectionPattern().MatchString(line):
			section = strings.TrimRight(line, " \t(")
			sectionStart = offset
		}
	}
	if section != "" {
		return r.File.At(sectionStart).Errorf("the section does not end; close it with )")
	}
	return nil
}

func (r *sndlibReader) nativeLine(section, line string, offset int) error {
	switch section {
	case "META":
		if key, value, _ := strings.Cut(line, "="); strings.TrimSpace(key) == "unit" {
			r.capacityUnit = source.Brief(strings.TrimSpace(value))
		}
	case "NODES":
		m := sndlibNodePattern().FindStringSubmatch(line)
		if m == nil {
			return r.File.At(offset).Errorf(`expected a node of SNDlib, such as "Oslo ( 10.75 59.91 )"`)
		}
		id, x, y := m[1], m[2], m[3]
		return r.addNode(Node{ID: id, Attributes: Attributes{"x": x, "y": y}, Offset: offset})
	case "LINKS":
		m := sndlibLinkPattern().FindStringSubmatch(line)
		if m == nil {
			return r.File.At(offset).Errorf(`expected a link of SNDlib, such as "L1 ( Oslo Bergen ) 0 0 1 0 ( )"`)
		}
		from, to, capacity, cost := m[1], m[2], m[3], m[4]
		return r.link([2]string{from, to}, capacity, cost, offset)
	}
	return nil
}

func (r *sndlibReader) readXML() error {
	var (
		open   []string
		text   strings.Builder
		values = Attributes{} // of the node or link that is open
		start  int
	)
	return walkXML(r.File, func(token xml.Token, offset int) error {
		switch token := token.(type) {
		case xml.StartElement:
			open = append(open, token.Name.Local)
			text.Reset()
			if name := token.Name.Local; name == "node" || name == "link" {
				values = Attributes{}
				start = offset
			}
			for _, a := range token.Attr {
				values.set(a.Name.Local, a.Value)
				r.inPixels = r.inPixels || a.Name.Local == "coordinatesType" && a.Value == "pixel"
			}
		case xml.CharData:
			text.Write(token)
		case xml.EndElement:
			path := strings.Join(open[max(len(open)-2, 0):], "/")
			open = open[:len(open)-1]
			value := strings.TrimSpace(text.String())
			text.Reset()
			switch path {
			case "meta/unit":
				r.capacityUnit = source.Brief(value)
			case "coordinates/x", "coordinates/y", "link/source", "link/target", "link/routingCost", "preInstalledModule/capacity":
				values[token.Name.Local] = value
			case "nodes/node":
				return r.addNode(Node{ID: values.First("id"), Attributes: values.clone(), Offset: start})
			case "links/link":
				return r.link(values.ends(), values["capacity"], values["routingCost"], start)
			}
		}
		return nil
	})
}
