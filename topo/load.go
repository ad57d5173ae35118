package topo

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
)

// Load reads and checks the topology file at path. The path "-" is standard
// input, which errors and the lab's default name call "stdin".
func Load(path string) (*Topology, error) {
	if path == "-" {
		return read("stdin", os.Stdin)
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	return read(path, f)
}

func read(filename string, r io.Reader) (*Topology, error) {
	// One byte over the limit is enough for Parse to refuse the file.
	data, err := io.ReadAll(io.LimitReader(r, maxFileSize+1))
	if err != nil {
		return nil, fmt.Errorf("reading the topology: %w", err)
	}
	t, err := Parse(filename, data)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(t.Nodes, func(n Node) bool { return len(n.Run) > 0 }) {
		if t.Dir, err = filepath.Abs(filepath.Dir(filename)); err != nil {
			return nil, fmt.Errorf("finding the folder to run commands in: %w", err)
		}
	}
	return t, nil
}

// Parse reads and checks a topology. Errors start with filename, line and
// column. The lab's name defaults to filename without its folder and
// extension, made safe.
func Parse(filename string, data []byte) (*Topology, error) {
	src, err := decode(filename, data)
	if err != nil {
		return nil, err
	}
	t, err := readYAML(src)
	if err != nil {
		return nil, err
	}
	if len(t.Nodes) == 0 && len(t.Links) == 0 {
		return nil, src.at(0).wrap(errNoNodes)
	}
	if t.Nodes, err = t.check(); err != nil {
		return nil, err
	}
	return t, nil
}
