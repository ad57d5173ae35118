package course

import (
	"errors"

	"emu/topo/internal/source"
)

var errOneOfFolder = errors.New("this looks like one router's file; name the folder that holds the files of all routers")

// folderReader links the routers of a folder. Nodes and files are in the same order.
type folderReader struct {
	files []routerFile
	nodes []Node
	known source.NodeSet
	links linkSet
}

// ReadFolder reads a folder with a file for each router. Either all start with
// the number of neighbours, or all with the router's "ip port".
func ReadFolder(path string) (*Network, error) {
	files, err := readRouterFiles(path)
	if err != nil {
		return nil, err
	}
	r := folderReader{files: files, known: source.NodeSet{}}
	if err := r.readNames(); err != nil {
		return nil, err
	}
	if files[0].isCounted() {
		err = r.readCountFiles()
	} else {
		err = r.readNeighbourFiles()
	}
	if err != nil {
		return nil, err
	}
	return r.links.listedByEnds(r.nodes), nil
}

func (r *folderReader) readNames() error {
	paths := map[string]string{}
	for _, f := range r.files {
		name := f.name.Text
		if r.known[name] {
			return f.name.At.Errorf("router %q already has the file %s; remove or rename one", name, paths[name])
		}
		if err := r.known.Add(name); err != nil {
			return f.name.At.Errorf("the file's name is its router's, and %w", err)
		}
		paths[name] = f.name.At.File.Name
		r.nodes = append(r.nodes, Node{Name: name})
	}
	return nil
}

func (r *folderReader) readCountFiles() error {
	for _, f := range r.files {
		for _, row := range f.rows {
			if err := source.Expect(row, 2, `a neighbour and a cost, as in "B 2.3"`); err != nil {
				return err
			}
			peer := row[0]
			if !r.known[peer.Text] {
				return peer.At.Errorf("router %q has no file in the folder; %s", peer.Brief(), suggest(peer.Brief(), r.nodes, "add one"))
			}
			if err := r.link(f.name, peer, row[1]); err != nil {
				return err
			}
		}
		if count := f.header[0]; count.Count() != len(f.rows) {
			return count.At.Errorf("the number of neighbours is %s, but the file lists %d; correct one of the two", count.Brief(), len(f.rows))
		}
	}
	return nil
}

func (r *folderReader) readNeighbourFiles() error {
	owners := map[string]*routerFile{}
	for i, f := range r.files {
		endpoint, err := readEndpoint(f.header)
		if err != nil {
			return err
		}
		if owner := owners[endpoint]; owner != nil {
			return f.header[0].At.Errorf("%q is already the address at %v; give each router its own", endpoint, owner.header[0].At)
		}
		owners[endpoint] = &r.files[i]
		r.nodes[i].Endpoint = endpoint
	}
	for _, f := range r.files {
		for _, row := range f.rows {
			if err := source.Expect(row, 3, `a neighbour's address, port and cost, as in "127.0.0.1 5001 2"`); err != nil {
				return err
			}
			endpoint, err := readEndpoint(row)
			if err != nil {
				return err
			}
			peer := owners[endpoint]
			if peer == nil {
				return row[0].At.Errorf("no file in the folder starts with %q; add that router's file, or correct this line", endpoint)
			}
			if err := r.link(f.name, source.Word{Text: peer.name.Text, At: row[0].At}, row[2]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *folderReader) link(from, to, cost source.Word) error {
	value, err := readCost(cost)
	if err != nil {
		return err
	}
	return r.links.mention(from, to, value, cost.At)
}
