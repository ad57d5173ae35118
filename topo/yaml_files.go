package topo

import (
	"os"
	"path/filepath"
	"strings"

	"go.yaml.in/yaml/v3"

	"emu/topo/internal/source"
	"emu/topo/internal/unit"
)

// readFiles adds to a node's files, with each source made absolute.
func (r *yamlReader) readFiles(node *Node, n *yaml.Node) error {
	if n.Kind != yaml.MappingNode {
		return r.At(n).Errorf("files must map each path in the node to what it is a copy of, as in {/etc/motd: ./motd}")
	}
	entries, err := r.Mapping(n)
	if err != nil {
		return err
	}
	for _, e := range entries {
		target, err := unit.Read("files", e.Key.Value, parseNodePath, checkNodePath)
		if err != nil {
			return r.At(e.Key).Wrap(err)
		}
		name, err := r.readPath(e.Value, "the source of "+target)
		if err != nil {
			return err
		}
		absolute, err := filepath.Abs(r.beside(name))
		if err != nil {
			return r.At(e.Value).Wrap(err)
		}
		alone := Node{Files: map[string]string{target: absolute}}
		if err := alone.checkSources(); err != nil {
			return r.At(e.Value).Wrap(err)
		}
		if strings.HasSuffix(e.Key.Value, "/") && !isFolder(absolute) {
			return r.At(e.Key).Errorf("%s is a folder, and its source a file; write %s/%s", e.Key.Value, target, filepath.Base(absolute))
		}
		node.Files = merged(node.Files, alone.Files)
	}
	return nil
}

// readConfig returns the absolute path of a daemon's configuration.
func (r *yamlReader) readConfig(n *yaml.Node) (string, error) {
	name, err := r.readPath(n, "config")
	if err != nil {
		return "", err
	}
	absolute, err := filepath.Abs(r.beside(name))
	if err == nil {
		err = checkConfig(absolute)
	}
	if err != nil {
		return "", r.At(n).Wrap(err)
	}
	return absolute, nil
}

func isFolder(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.IsDir()
}

func (r *yamlReader) readPrivate(n *yaml.Node) ([]string, error) {
	return readList(r, "private", n, parseNodePath, checkNodePath)
}

// parseNodePath drops the slash that people put after a folder.
func parseNodePath(text string) (string, error) {
	if text == "/" {
		return text, nil
	}
	return strings.TrimSuffix(text, "/"), nil
}

// readPath reads the name of a file, which may be longer than other values.
func (r *yamlReader) readPath(n *yaml.Node, what string) (string, error) {
	if n.Kind == yaml.ScalarNode && len(n.Value) > source.MaxValueLength && len(n.Value) <= maxPathLength {
		return n.Value, nil
	}
	return r.Scalar(n, what)
}

// beside returns where a path leads that is written in the file.
func (r *yamlReader) beside(name string) string { return inFolder(filepath.Dir(r.File.Name), name) }

// loadTrace reads a trace once, however many links name it.
func (r *yamlReader) loadTrace(name string) (Trace, error) {
	if trace, ok := r.traces[name]; ok {
		return trace, nil
	}
	trace, err := LoadTrace(r.beside(name))
	if err != nil {
		return trace, err
	}
	r.traceLines += trace.size()
	if r.traceLines > maxTraceLines {
		return trace, errTooManyTraces
	}
	r.traces[name] = trace
	return trace, nil
}
