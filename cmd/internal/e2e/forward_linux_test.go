package e2e

import (
	"bufio"
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"net"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"
)

// startForward starts a command that forwards, and returns the address that it serves.
func startForward(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	out, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	line, err := bufio.NewReader(out).ReadString('\n')
	must(t, err)
	return strings.Fields(line)[1]
}

func (l *lab) forward(args ...string) (cmd *exec.Cmd, local string) {
	l.t.Helper()
	ctx, cancel := context.WithTimeout(l.t.Context(), patience)
	l.t.Cleanup(cancel)
	cmd = exec.CommandContext(ctx, emuBin(), append([]string{"--lab", l.name, "forward"}, args...)...)
	cmd.Stderr = new(bytes.Buffer)
	return cmd, startForward(l.t, cmd)
}

// answerOnce reads one connection to its end, and only then sends it all back.
func answerOnce(listener net.Listener) {
	conn, err := listener.Accept()
	_ = listener.Close()
	if err != nil {
		return
	}
	defer conn.Close()
	data, _ := io.ReadAll(conn)
	_, _ = conn.Write(data)
}

// exchange sends data, closes its own half, and returns the answer.
func exchange(address string, data []byte) ([]byte, error) {
	conn, err := net.Dial("tcp", address)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(patience))
	if _, err := conn.Write(data); err != nil {
		return nil, err
	}
	if err := conn.(*net.TCPConn).CloseWrite(); err != nil {
		return nil, err
	}
	return io.ReadAll(conn)
}

func TestForward(t *testing.T) {
	l := upText(t, "{ipv6: true, links: [A B]}")
	cmd, local := l.forward("B:8013")
	if local != "127.0.0.1:8013" {
		t.Errorf("it listens on %s, not on the node's port number", local)
	}
	// The reset has a name for each call that it can meet: a read, a write or a shutdown.
	_, err := exchange(local, []byte("too early"))
	if !errors.Is(err, syscall.ECONNRESET) && !errors.Is(err, syscall.EPIPE) && !errors.Is(err, syscall.ENOTCONN) {
		t.Errorf("a connection that found no server gave %v, want a reset", err)
	}
	data := make([]byte, 1<<20)
	_, _ = rand.Read(data)
	for _, server := range []struct{ network, address string }{
		{"tcp4", ":8013"}, {"tcp4", "localhost:8013"}, {"tcp4", "B:8013"}, {"tcp6", "localhost:8013"}, {"tcp6", "B:8013"},
	} {
		listener, err := l.open().Listen(t.Context(), "B", server.network, server.address)
		must(t, err)
		go answerOnce(listener)
		if answer, err := exchange(local, data); err != nil || !bytes.Equal(answer, data) {
			t.Fatalf("a server on %v gave back %d of %d bytes: %v", server, len(answer), len(data), err)
		}
	}

	second, other := l.forward("A:8013")
	if other == local || !strings.HasPrefix(other, "127.0.0.1:") {
		t.Errorf("with its port taken, it listens on %s", other)
	}
	must(t, second.Process.Signal(os.Interrupt))
	must(t, second.Wait())

	l.fails("address already in use", "forward", "B:80", "8013")
	for _, open := range []string{"0.0.0.0:8014", ":8014", "[::]:8014", "10.0.0.2:8014", "B:8014"} {
		l.fails("loopback only", "forward", "B:80", open)
	}
	l.fails("is not a port", "forward", "B:80", "70000")
	l.fails("not a node and a port", "forward", "B")
	l.fails(`no node "Q"`, "forward", "Q:80")

	// An idle connection does not keep it from ending with the lab.
	listener, err := l.open().Listen(t.Context(), "B", "tcp", ":8013")
	must(t, err)
	defer listener.Close()
	client, err := net.Dial("tcp", local)
	must(t, err)
	defer client.Close()
	server, err := listener.Accept()
	must(t, err)
	defer server.Close()
	l.emu("down")
	must(t, cmd.Wait())
	for _, want := range []string{"no server answers on port 8013 of B: connection refused", "node B has been removed"} {
		if said := cmd.Stderr.(*bytes.Buffer).String(); !strings.Contains(said, want) {
			t.Errorf("it said %q, without %q", said, want)
		}
	}
}
