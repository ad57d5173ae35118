package topo

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"

	"emu/topo/internal/kathara"
	"emu/topo/internal/source"
)

// Load reads and checks the topology at path: a file in any format, which its
// content tells, a folder with a file for each router, or a Kathará lab. The path
// "-" is standard input, which errors and the lab's default name call "stdin". Of a
// file that describes changes, Load checks all and returns the first network.
func Load(path string) (*Topology, error) { return LoadAs(path, "") }

// LoadAs is [Load] for a file in the given format.
func LoadAs(path string, format Format) (*Topology, error) {
	if folder, found := kathara.Find(path); found && format == "" {
		return readKathara(folder)
	}
	in, err := open(path)
	if err != nil {
		return nil, err
	}
	defer in.close()
	format, err = in.checkFormat(format)
	if err != nil {
		return nil, err
	}
	if in.mode.IsDir() {
		return readFolder(in.name)
	}
	return read(in.name, in, format)
}

func read(filename string, r io.Reader, format Format) (*Topology, error) {
	// One byte over the limit is enough for Parse to refuse the file.
	data, err := io.ReadAll(io.LimitReader(r, source.MaxFileSize+1))
	if err != nil {
		return nil, fmt.Errorf("reading the topology: %w", err)
	}
	t, err := parse(filename, data, format)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(t.Nodes, func(n Node) bool { return len(n.Run) > 0 || n.Ready != nil || n.Container != nil }) {
		t.Dir, err = filepath.Abs(filepath.Dir(filename))
		if err != nil {
			return nil, fmt.Errorf("finding the folder to run commands in: %w", err)
		}
	}
	return t, nil
}

// Parse reads and checks a topology. Errors start with filename, line and
// column. The lab's name defaults to filename without its folder and
// extension, made safe.
func Parse(filename string, data []byte) (*Topology, error) { return parse(filename, data, "") }

func parse(filename string, data []byte, format Format) (*Topology, error) {
	file, err := source.Decode(filename, data)
	if err != nil {
		return nil, err
	}
	t, err := readFile(file, format)
	if err != nil {
		return nil, err
	}
	if len(t.Nodes) == 0 && len(t.Links) == 0 {
		return nil, file.At(0).Wrap(errNoNodes)
	}
	y, err := t.check()
	if err != nil {
		return nil, err
	}
	t.Nodes = y.nodes
	return t, nil
}
