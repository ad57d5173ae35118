package topo

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
)

var errOneOfFolder = errors.New("this looks like one router's file; name the folder that holds the files of all routers")

// routerFile is a file of a folder, which describes one router.
type routerFile struct {
	name   word // placed at the start of the file
	header []word
	rows   [][]word
}

func (f *routerFile) isCounted() bool { return len(f.header) == 1 && f.header[0].isDigits() }

// readFolder reads a folder of count files or of neighbour files.
func readFolder(path string) (*Topology, error) {
	files, err := readRouterFiles(path)
	if err != nil {
		return nil, err
	}
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, fmt.Errorf("naming the lab: %w", err)
	}
	// A folder has no extension for the lab's name to lose.
	t := newTopology(absolute + ".folder")
	known, paths := nodeSet{}, map[string]string{}
	for _, f := range files {
		name := f.name.text
		if known[name] {
			return nil, f.name.at.errorf("router %q already has the file %s; remove or rename one", name, paths[name])
		}
		if err := known.add(name); err != nil {
			return nil, f.name.at.wrap(fmt.Errorf("the file's name is its router's, and %w", err))
		}
		paths[name] = f.name.at.source.name
		t.Nodes = append(t.Nodes, Node{Name: name})
	}
	var links linkSet
	if files[0].isCounted() {
		err = readCountFiles(t, known, files, &links)
	} else {
		err = readNeighbourFiles(t, files, &links)
	}
	if err != nil {
		return nil, err
	}
	t.Links, t.warnings = links.list(), links.oneSided()
	_, err = t.check()
	return t, err
}

// readRouterFiles returns at least one file, and all are of one kind.
func readRouterFiles(path string) ([]routerFile, error) {
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, err
	}
	var files []routerFile
	var size int64
	for _, entry := range entries {
		if name := strings.ToLower(entry.Name()); strings.HasPrefix(name, ".") || strings.HasPrefix(name, "readme") {
			continue
		}
		src := &source{name: filepath.Join(path, entry.Name())}
		info, err := os.Stat(src.name)
		if err != nil {
			return nil, err
		}
		if !info.Mode().IsRegular() {
			return nil, src.at(0).errorf("this is not a router's file; name a folder that holds only a file for each router")
		}
		if size += info.Size(); size > maxFileSize {
			return nil, src.at(0).errorf("the folder is over the limit of %d MiB; check that it is a topology", maxFileSize>>20)
		}
		f, err := readRouterFile(src.name)
		if err != nil {
			return nil, err
		}
		if len(files) > 0 && f.isCounted() != files[0].isCounted() {
			return nil, f.header[0].at.errorf(`this file and %s differ in kind; start all with "ip port", or all with the number of neighbours`,
				files[0].name.at.source.name)
		}
		files = append(files, f)
	}
	if len(files) == 0 {
		return nil, fmt.Errorf("%s: the folder has no router's file; add one for each router, or name a topology file", path)
	}
	return files, nil
}

func readRouterFile(path string) (routerFile, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return routerFile{}, err
	}
	src, err := decode(path, data)
	if err != nil {
		return routerFile{}, err
	}
	f := routerFile{name: word{strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), src.at(0)}}
	lines := src.lines()
	f.header, _ = lines.nextFilled()
	if !f.isCounted() && (len(f.header) != 2 || !f.header[1].isDigits()) {
		at := src.at(0)
		if len(f.header) > 0 {
			at = f.header[0].at
		}
		return f, at.errorf(`a router's file starts with its "ip port" or its number of neighbours; ` +
			"correct this one, or move it out of the folder")
	}
	for words, ok := lines.nextFilled(); ok; words, ok = lines.nextFilled() {
		f.rows = append(f.rows, words)
	}
	return f, lines.err
}

func readCountFiles(t *Topology, known nodeSet, files []routerFile, links *linkSet) error {
	for _, f := range files {
		for _, row := range f.rows {
			if err := expect(row, 2, `a neighbour and a cost, as in "B 2.3"`); err != nil {
				return err
			}
			if peer := row[0]; !known[peer.text] {
				return peer.at.errorf("router %q has no file in the folder; %s", peer.brief(), t.suggest(peer.brief(), "add one"))
			}
			if err := f.link(links, row[0], row[1]); err != nil {
				return err
			}
		}
		if count := f.header[0]; count.count() != len(f.rows) {
			return count.at.errorf("the number of neighbours is %s, but the file lists %d; correct one of the two", count.brief(), len(f.rows))
		}
	}
	return nil
}

func readNeighbourFiles(t *Topology, files []routerFile, links *linkSet) error {
	owners := map[string]*routerFile{}
	for i, f := range files {
		endpoint, err := readEndpoint(f.header)
		if err != nil {
			return err
		}
		if owner := owners[endpoint]; owner != nil {
			return f.header[0].at.errorf("%q is already the address at %v; give each router its own", endpoint, owner.header[0].at)
		}
		owners[endpoint], t.Nodes[i].Endpoint = &files[i], endpoint
	}
	for _, f := range files {
		for _, row := range f.rows {
			if err := expect(row, 3, `a neighbour's address, port and cost, as in "127.0.0.1 5001 2"`); err != nil {
				return err
			}
			endpoint, err := readEndpoint(row)
			if err != nil {
				return err
			}
			peer := owners[endpoint]
			if peer == nil {
				return row[0].at.errorf("no file in the folder starts with %q; add that router's file, or correct this line", endpoint)
			}
			if err := f.link(links, word{peer.name.text, row[0].at}, row[2]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (f *routerFile) link(links *linkSet, peer, cost word) error {
	value, err := cost.cost()
	if err != nil {
		return err
	}
	return links.mention(f.name, peer, value, cost.at)
}

// readEndpoint returns the "ip port" of the first two words, in one spelling
// however it was written.
func readEndpoint(words []word) (string, error) {
	host, port := words[0], words[1]
	if strings.EqualFold(host.text, "localhost") {
		host.text = "127.0.0.1"
	}
	ip, err := netip.ParseAddr(host.text)
	if err != nil {
		return "", host.at.errorf("%q is not an IP address; write it like 127.0.0.1", host.brief())
	}
	if !port.isDigits() || port.count() < 1 || port.count() > 65535 {
		return "", port.at.errorf("%q is not a port; use 1 to 65535", port.brief())
	}
	return fmt.Sprint(ip, " ", port.count()), nil
}
