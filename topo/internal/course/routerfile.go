package course

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"

	"emu/topo/internal/source"
)

// routerFile is a file of a folder, which describes one router.
type routerFile struct {
	name   source.Word // placed at the start of the file
	header []source.Word
	rows   [][]source.Word
}

func (f *routerFile) isCounted() bool { return len(f.header) == 1 && f.header[0].IsDigits() }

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
		file := &source.File{Name: filepath.Join(path, entry.Name())}
		info, err := os.Stat(file.Name)
		if err != nil {
			return nil, err
		}
		if !info.Mode().IsRegular() {
			return nil, file.At(0).Errorf("this is not a router's file; name a folder that holds only a file for each router")
		}
		size += info.Size()
		if size > source.MaxFileSize {
			return nil, file.At(0).Errorf("the folder is over the limit of %d MiB; check that it is a topology", source.MaxFileSize>>20)
		}
		f, err := readRouterFile(file.Name)
		if err != nil {
			return nil, err
		}
		if len(files) > 0 && f.isCounted() != files[0].isCounted() {
			return nil, f.header[0].At.Errorf(`this file and %s differ in kind; start all with "ip port", or all with the number of neighbours`,
				files[0].name.At.File.Name)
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
	file, err := source.Decode(path, data)
	if err != nil {
		return routerFile{}, err
	}
	f := routerFile{name: source.Word{Text: strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), At: file.At(0)}}
	lines := file.Lines()
	f.header, _ = lines.NextFilled()
	if !f.isCounted() && (len(f.header) != 2 || !f.header[1].IsDigits()) {
		at := file.At(0)
		if len(f.header) > 0 {
			at = f.header[0].At
		}
		return f, at.Errorf(`a router's file starts with its "ip port" or its number of neighbours; ` +
			"correct this one, or move it out of the folder")
	}
	for words, ok := lines.NextFilled(); ok; words, ok = lines.NextFilled() {
		f.rows = append(f.rows, words)
	}
	return f, lines.Err
}

// readEndpoint returns the "ip port" of the first two words, in one spelling
// however it was written.
func readEndpoint(words []source.Word) (string, error) {
	host, port := words[0], words[1]
	if strings.EqualFold(host.Text, "localhost") {
		host.Text = "127.0.0.1"
	}
	ip, err := netip.ParseAddr(host.Text)
	if err != nil {
		return "", host.At.Errorf("%q is not an IP address; write it like 127.0.0.1", host.Brief())
	}
	if !port.IsDigits() || port.Count() < 1 || port.Count() > 65535 {
		return "", port.At.Errorf("%q is not a port; use 1 to 65535", port.Brief())
	}
	return fmt.Sprint(ip, " ", port.Count()), nil
}
