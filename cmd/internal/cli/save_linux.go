package cli

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
)

// checkWritable tries a report's path before the work begins. It leaves the file as it
// is, or absent. An empty path passes.
func checkWritable(path string) error {
	if path == "" {
		return nil
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		file, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o666)
	} else if err == nil {
		defer os.Remove(path)
	}
	if err != nil {
		return err
	}
	return file.Close()
}

// save replaces a file only once write has succeeded. It does nothing for an empty path.
func save(path string, write func(io.Writer) error) error {
	if path == "" {
		return nil
	}
	var data bytes.Buffer
	if err := write(&data); err != nil {
		return err
	}
	return os.WriteFile(path, data.Bytes(), 0o666)
}
