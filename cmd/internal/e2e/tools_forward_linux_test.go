//go:build tools

package e2e

import (
	"fmt"
	"io"
	"net/http"
	"testing"
)

func TestToolsForwardAndThroughputWithoutRoot(t *testing.T) {
	u := newUser(t, 61313)
	u.sh(`echo hello >page; echo '{nodes: {A: {}, B: {run: "busybox httpd -f -p 127.0.0.1:80"}}, links: [{ends: [A, B], rate: 5mbit}]}' | emu up -`)
	u.want("emu throughput A B --duration 1s", "A → B: 4.")
	cmd := u.command("exec emu forward B:80")
	local := startForward(t, cmd)
	eventually(t, func() error {
		response, err := http.Get("http://" + local + "/page")
		if err != nil {
			return err
		}
		defer response.Body.Close()
		if page, _ := io.ReadAll(response.Body); string(page) != "hello\n" {
			return fmt.Errorf("the page is %q", page)
		}
		return nil
	})
	u.sh("emu down")
	must(t, cmd.Wait())
}
