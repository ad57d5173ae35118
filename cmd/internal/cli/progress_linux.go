package cli

import (
	"fmt"
	"os"
	"sync"
	"time"

	"golang.org/x/term"
)

// progress shows one self-erasing line on a terminal, if work takes long enough
// to wonder about.
type progress struct {
	mutex   sync.Mutex
	text    string
	visible bool
	timer   *time.Timer
}

func startProgress(text string) *progress {
	p := &progress{text: text}
	if term.IsTerminal(int(os.Stderr.Fd())) {
		began := time.Now()
		p.mutex.Lock()
		defer p.mutex.Unlock()
		p.timer = time.AfterFunc(300*time.Millisecond, func() {
			p.mutex.Lock()
			defer p.mutex.Unlock()
			if p.timer != nil {
				fmt.Fprintf(os.Stderr, "\r%s (%.0f s)\033[K", p.text, time.Since(began).Seconds())
				p.visible = true
				p.timer.Reset(100 * time.Millisecond)
			}
		})
	}
	return p
}

func (p *progress) update(stage string, done, total int) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.text = stage; total > 0 {
		p.text = fmt.Sprintf("%s %d/%d", stage, done, total)
	}
}

// say prints a line that stays.
func (p *progress) say(message string) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.erase()
	fmt.Fprintln(os.Stderr, message)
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
