package cli

import (
	"bufio"
	"cmp"
	"io"
	"os"
	"sync"

	"golang.org/x/term"

	"emu/cmd/internal/plain"
)

// screen reads lines while others are being written. On a terminal those go above
// a prompt, and leave what is being typed whole.
type screen struct {
	isTerminal bool
	readLine   func() (string, error)
	close      func()

	mutex sync.Mutex // keeps each text in one piece
	out   io.Writer
}

func isTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

func openScreen(in, out *os.File, prompt string) (*screen, error) {
	if !isTerminal(in) || !isTerminal(out) {
		return plainScreen(in, out), nil
	}
	keyboard, display := int(in.Fd()), int(out.Fd())
	before, err := term.MakeRaw(keyboard)
	if err != nil {
		return nil, err
	}
	terminal := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{in, out}, prompt)
	readLine := func() (string, error) {
		if width, height, _ := term.GetSize(display); width > 0 {
			_ = terminal.SetSize(width, height) // it fails only if writing does
		}
		return terminal.ReadLine()
	}
	restore := func() {
		_ = term.Restore(keyboard, before)     // the terminal may have gone
		_, _ = io.WriteString(out, "\r\x1b[K") // which erases the prompt
	}
	return &screen{isTerminal: true, readLine: readLine, close: restore, out: terminal}, nil
}

func plainScreen(in io.Reader, out io.Writer) *screen {
	lines := bufio.NewScanner(in)
	readLine := func() (string, error) {
		if !lines.Scan() {
			return "", cmp.Or(lines.Err(), io.EOF)
		}
		return lines.Text(), nil
	}
	return &screen{readLine: readLine, close: func() {}, out: out}
}

func (s *screen) say(text string) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	_, err := io.WriteString(s.out, plain.Text(text)+"\n")
	return err
}
