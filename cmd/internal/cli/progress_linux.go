package cli

import (
	"fmt"
	"os"
	"sync"
	"time"

	"golang.org/x/term"

	"emu/cmd/internal/plain"
)

// progress shows one self-erasing line on a terminal, if work takes long enough
// to wonder about.
type progress struct {
	began time.Time

	mutex   sync.Mutex // guards the rest
	text    string
	visible bool
	timer   *time.Timer // nil once stopped, or with no terminal
}

func startProgress(text string) *progress {
	p := &progress{began: time.Now(), text: text}
	if !term.IsTerminal(int(os.Stderr.Fd())) {
		return p
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.timer = time.AfterFunc(300*time.Millisecond, p.draw)
	return p
}

func (p *progress) draw() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.timer == nil {
		return
	}
	fmt.Fprintf(os.Stderr, "\r%s (%.0f s)\033[K", p.text, time.Since(p.began).Seconds())
	p.visible = true
	p.timer.Reset(100 * time.Millisecond)
}

func (p *progress) update(stage string, done, total int) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.text = stage
	if total > 0 {
		p.text = fmt.Sprintf("%s %d/%d", stage, done, total)
	}
}

// say prints a line that stays.
func (p *progress) say(message string) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.erase()
	fmt.Fprintln(os.Stderr, plain.Text(message))
}

func (p *progress) stop() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.erase()
	p.timer = nil
}

func (p *progress) erase() {
	if p.visible {
		fmt.Fprint(os.Stderr, "\r\033[K")
		p.visible = false
	}
}
