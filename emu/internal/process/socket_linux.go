package process

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"time"
)

// A service answers on a socket in its lab's folder. A socket's path may have only
// 107 bytes, so both ends name it through the open folder.

func socketIn(dir *os.File, name string) *net.UnixAddr {
	return &net.UnixAddr{Net: "unix", Name: fmt.Sprintf("/proc/self/fd/%d/%s", dir.Fd(), name)}
}

// Listen takes over a socket, for its owner alone. The file stays when the listener is closed.
func Listen(labDir, name string) (*net.UnixListener, error) {
	dir, err := os.Open(labDir)
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	address := socketIn(dir, name)
	if err := os.Remove(address.Name); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	listener, err := net.ListenUnix("unix", address)
	if err != nil {
		return nil, fmt.Errorf("listen in %s: %w", labDir, err)
	}
	listener.SetUnlinkOnClose(false)
	if err := os.Chmod(address.Name, 0o600); err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	return listener, nil
}

// Serve answers each client on a goroutine of its own, until the listener is closed.
func Serve(listener *net.UnixListener, answer func(*net.UnixConn)) {
	for {
		conn, err := listener.AcceptUnix()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			slog.Warn("cannot accept a client", "error", err)
			time.Sleep(100 * time.Millisecond)
		default:
			go func() {
				defer conn.Close()
				answer(conn)
			}()
		}
	}
}

// Dial connects to a socket.
func Dial(ctx context.Context, labDir, name string) (*net.UnixConn, error) {
	dir, err := os.Open(labDir)
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	return new(net.Dialer).DialUnix(ctx, "unix", nil, socketIn(dir, name))
}

// Call connects to a socket, and has talk use the connection. That fails once ctx has ended.
func Call(ctx context.Context, labDir, name string, talk func(*net.UnixConn) error) error {
	conn, err := Dial(ctx, labDir, name)
	if err != nil {
		return err
	}
	defer conn.Close()
	stop := context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Now()) })
	defer stop()
	return talk(conn)
}
