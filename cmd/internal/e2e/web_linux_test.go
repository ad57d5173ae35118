package e2e

import (
	"bufio"
	"io"
	"net/http"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

// serve starts `emu web`, and returns its address and a function that ends it.
func (l *lab) serve() (url string, stop func()) {
	l.t.Helper()
	cmd := exec.Command(emuBin(), "--lab", l.name, "web")
	out, err := cmd.StdoutPipe()
	must(l.t, err)
	must(l.t, cmd.Start())
	stop = func() {
		_ = cmd.Process.Signal(syscall.SIGTERM) // it may have been stopped before
		_ = cmd.Wait()
	}
	l.t.Cleanup(stop)
	url, err = bufio.NewReader(out).ReadString('\n')
	must(l.t, err)
	return strings.TrimSpace(url), stop
}

func TestWebRefusesStrangers(t *testing.T) {
	l := upText(t, "links: [Secret B]")
	url, _ := l.serve()
	root := url[:strings.LastIndex(url[:len(url)-1], "/")+1]
	if !strings.HasPrefix(root, "http://127.0.0.1:") {
		t.Errorf("it listens at %s", root)
	}
	ask := func(method, url, header string) (int, string) {
		request, err := http.NewRequest(method, url, strings.NewReader(`{"action": "down", "nodes": ["Secret", "B"]}`))
		must(t, err)
		if key, value, given := strings.Cut(header, ": "); key == "Host" {
			request.Host = value
		} else if given {
			request.Header.Set(key, value)
		}
		response, err := http.DefaultClient.Do(request)
		must(t, err)
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		must(t, err)
		return response.StatusCode, string(body)
	}
	for _, c := range []struct{ base, header string }{
		{root, ""}, {root + "WRONG/", ""}, {url[:len(url)-2] + "/", ""},
		{url, "Origin: http://other.example"}, {url, "Origin: null"}, {url, "Origin: http://127.0.0.1:1"},
		{url, "Host: other.example"}, {url, "Sec-Fetch-Site: cross-site"},
	} {
		for _, route := range []struct{ method, path string }{{"GET", "app.js"}, {"GET", "api/state"}, {"GET", "api/events"}, {"POST", "api/fault"}} {
			code, body := ask(route.method, c.base+route.path, c.header)
			if code != http.StatusForbidden || strings.Contains(body, "Secret") || len(body) > 100 {
				t.Errorf("%v with %v gave %d %s", route, c, code, body)
			}
		}
	}
	if !l.status().Links[0].Up {
		t.Fatal("a refused request took the link down")
	}
	code, body := ask("POST", url+"api/fault", "Origin: "+strings.TrimSuffix(root, "/"))
	if code != http.StatusOK || l.status().Links[0].Up {
		t.Errorf("the page's own request gave %d %s", code, body)
	}
}

func TestGraphOfALab(t *testing.T) {
	l := upText(t, "links: [A B, B C, A C 5]")
	l.emu("link", "A", "B", "down")
	l.emu("wait")
	out := l.emu("graph", "--path", "A", "B", "--format", "dot")
	for _, want := range []string{`"A" -- "B" [label="1", color="#c62828", style=dashed, xlabel="down"]`, `"A" -- "C" [label="5", color="#0b6bcb"`, `"B" -- "C" [label="1", color="#0b6bcb"`} {
		if !strings.Contains(out, want) {
			t.Errorf("want %s in:\n%s", want, out)
		}
	}
	if out := l.emu("graph", "--path", "E", "A", example("topology.yaml")); strings.Count(out, `class="link on-path"`) != 3 {
		t.Errorf("want E D C A marked in:\n%s", out)
	}
}
