package relay

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"time"
)

const socketName = "relay.sock"

// request is the one JSON value that a client sends on a connection. Without a
// Config it asks for the statistics.
type request struct {
	Config *Config `json:"config,omitempty"`
	Reset  bool    `json:"reset,omitempty"`
}

type reply struct {
	Stats Stats  `json:"stats"`
	Error string `json:"error,omitempty"`
}

// Configure replaces the relay's whole configuration, and returns once it is in
// force. Call it after shape.Apply. Missing namespaces are skipped. The relay
// keeps a deleted namespace alive until the next Configure.
func Configure(ctx context.Context, stateDir string, c Config) error {
	if _, err := call(ctx, stateDir, request{Config: &c}); err != nil {
		return fmt.Errorf("configure the relay: %w", err)
	}
	return nil
}

// ReadStats asks the relay how well it has kept up.
func ReadStats(ctx context.Context, stateDir string) (Stats, error) {
	stats, err := call(ctx, stateDir, request{})
	if err != nil {
		return Stats{}, fmt.Errorf("read the relay's statistics: %w", err)
	}
	return stats, nil
}

// ResetStats starts the counts afresh.
func ResetStats(ctx context.Context, stateDir string) error {
	_, err := call(ctx, stateDir, request{Reset: true})
	return err
}

// socketIn names the socket through its open directory, because a socket's
// path may have only 107 bytes.
func socketIn(dir *os.File) string { return fmt.Sprintf("/proc/self/fd/%d/%s", dir.Fd(), socketName) }

func call(ctx context.Context, stateDir string, q request) (Stats, error) {
	dir, err := os.Open(stateDir)
	if err != nil {
		return Stats{}, err
	}
	defer dir.Close()
	conn, err := new(net.Dialer).DialContext(ctx, "unix", socketIn(dir))
	if op := (*net.OpError)(nil); errors.As(err, &op) {
		err = fmt.Errorf("%s: %w", filepath.Join(stateDir, socketName), op.Err)
	}
	if err != nil {
		return Stats{}, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Now()) })()

	var r reply
	if err = json.NewEncoder(conn).Encode(q); err == nil {
		err = json.NewDecoder(conn).Decode(&r)
	}
	switch {
	case err != nil && ctx.Err() != nil:
		err = ctx.Err()
	case r.Error != "":
		err = errors.New(r.Error)
	}
	return r.Stats, err
}

// listen takes over the socket in dir, which must outlive the listener.
func listen(dir *os.File) (net.Listener, error) {
	path := socketIn(dir)
	if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	listener, err := net.Listen("unix", path)
	if err != nil {
		return nil, err
	}
	if err := os.Chmod(path, 0o600); err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	return listener, nil
}

// serve answers clients until the listener is closed.
func serve(listener net.Listener, l *lab) {
	for {
		conn, err := listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			slog.Warn("cannot accept a client", "error", err)
			time.Sleep(100 * time.Millisecond)
		default:
			go answer(conn, l)
		}
	}
}

func answer(conn net.Conn, l *lab) {
	defer conn.Close()
	var q request
	var r reply
	err := json.NewDecoder(conn).Decode(&q)
	switch {
	case err != nil:
	case q.Config != nil:
		err = l.configure(*q.Config)
	default:
		r.Stats = l.stats(q.Reset)
	}
	if err != nil {
		slog.Error("request failed", "error", err)
		r.Error = err.Error()
	}
	_ = json.NewEncoder(conn).Encode(r) // the client may have given up
}
