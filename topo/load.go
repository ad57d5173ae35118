package topo

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// Load reads and checks the topology at path: a file in any format, which its
// content tells, or a folder with a file for each router. The path "-" is
// standard input, which errors and the lab's default name call "stdin". Of a
// file that describes changes, Load checks all and returns the first network.
func Load(path string) (*Topology, error) {
	in, err := open(path)
	if err != nil {
		return nil, err
	}
	defer in.close()
	if in.mode.IsDir() {
		return readFolder(in.name)
	}
	return read(in.name, in)
}

// input is an open file, folder or standard input.
type input struct {
	name  string
	file  *os.File
	mode  fs.FileMode
	ended bool
}

func open(path string) (*input, error) {
	in := &input{name: "stdin", file: os.Stdin, mode: fs.ModeIrregular}
	if path != "-" {
		f, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		in.name, in.file = path, f
	}
	if info, err := in.file.Stat(); err == nil && (path != "-" || !info.IsDir()) {
		in.mode = info.Mode()
	}
	return in, nil
}

// Read remembers the end of the input, which a terminal reports only once.
func (in *input) Read(p []byte) (int, error) {
	if in.ended {
		return 0, io.EOF
	}
	n, err := in.file.Read(p)
	in.ended = errors.Is(err, io.EOF)
	return n, err
}

func (in *input) close() {
	if in.file != os.Stdin {
		_ = in.file.Close()
	}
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
	if slices.ContainsFunc(t.Nodes, func(n Node) bool { return len(n.Run) > 0 || n.Container != nil }) {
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
	t, err := detect(src).topology(src)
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
