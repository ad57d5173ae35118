package client

import (
	"context"
	"io"
	"net"
	"net/http"
	"testing"

	"emu/emu/emutest"
)

func TestMain(m *testing.M) { emutest.Main(m) }

func TestFailover(t *testing.T) {
	lab := emutest.Up(t, "links: [client A, A B, B server, A C 2, C B 2]")

	listener, err := lab.Listen(t.Context(), "server", "tcp", ":80")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	go http.Serve(listener, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		host, _, _ := net.SplitHostPort(r.RemoteAddr)
		io.WriteString(w, host)
	}))

	client := http.Client{Transport: &http.Transport{
		DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			return lab.Dial(ctx, "client", network, address)
		},
	}}
	fetch := func() {
		t.Helper()
		response, err := client.Get("http://server/")
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		if body, _ := io.ReadAll(response.Body); string(body) != "10.0.0.1" {
			t.Errorf("the server saw a request from %q", body)
		}
	}

	fetch()
	if err := lab.LinkDown(t.Context(), "A", "B"); err != nil {
		t.Fatal(err)
	}
	if err := lab.Wait(t.Context()); err != nil {
		t.Fatal(err)
	}
	fetch()
}
