package capture

import (
	"bufio"
	"context"
	"errors"
	"io"
	"os"

	"golang.org/x/sys/unix"

	"emu/emu/internal/namespace"
)

// Counts says how a capture went.
type Counts struct{ Written, Dropped int }

// Recorder is an open capture.
type Recorder struct {
	socket *socket
	out    file
	// ids maps an interface's index to its place in the file.
	ids     map[int]int
	written int
}

// Open starts to listen, and then writes the file's header.
func Open(n *namespace.Namespace, interfaces []Interface, w io.Writer) (*Recorder, error) {
	socket, err := listen(n)
	if err != nil {
		return nil, err
	}
	r := &Recorder{socket: socket, out: file{Writer: bufio.NewWriterSize(w, snapLength)}, ids: map[int]int{}}
	for id, i := range interfaces {
		r.ids[i.Index] = id
	}
	if err := r.out.header(interfaces); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

// Close releases the socket.
func (r *Recorder) Close() { _ = r.socket.file.Close() }

// Run records until ctx ends or, unless limit is 0, that many frames are written.
// It writes whenever it has caught up, so that a pipe is live.
func (r *Recorder) Run(ctx context.Context, limit int) (Counts, error) {
	err := r.record(ctx, limit)
	if err == nil {
		err = r.out.Flush()
	}
	return Counts{Written: r.written, Dropped: r.socket.dropped()}, err
}

func (r *Recorder) record(ctx context.Context, limit int) error {
	stop := context.AfterFunc(ctx, r.socket.interrupt)
	defer stop()
	listening := true
	for limit == 0 || r.written < limit {
		// The frames that came before the end are still written.
		if listening && ctx.Err() != nil {
			listening = false
			if err := r.socket.stopListening(); err != nil {
				return err
			}
		}
		f, err := r.socket.read()
		caughtUp := errors.Is(err, unix.EAGAIN)
		switch {
		case caughtUp && !listening:
			return nil
		case caughtUp:
			err = r.flushAndWait()
		case err == nil:
			err = r.write(f)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *Recorder) flushAndWait() error {
	if err := r.out.Flush(); err != nil {
		return err
	}
	if err := r.socket.wait(); !errors.Is(err, os.ErrDeadlineExceeded) {
		return err
	}
	return nil
}

func (r *Recorder) write(f frame) error {
	id, wanted := r.ids[f.ifindex]
	duplicate := f.ifindex == namespace.Loopback && f.outgoing // the loopback shows each frame twice
	if !wanted || duplicate {
		return nil
	}
	r.written++
	return r.out.packet(id, f.at, f.data, f.size)
}
