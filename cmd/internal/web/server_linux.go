package web

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"embed"
	"errors"
	"io/fs"
	"net"
	"net/http"
	"net/netip"
	"os"
	"strings"
	"time"

	"emu/emu"
)

//go:embed page
var embedded embed.FS

// Serve runs until ctx ends. It first tells announce the page's address, whose
// path is the token that every request needs.
func Serve(ctx context.Context, lab *emu.Lab, listener net.Listener, announce func(url string)) error {
	page, err := fs.Sub(embedded, "page")
	if err != nil {
		return err
	}
	m := &monitor{lab: lab}
	go m.follow(ctx)
	mux := http.NewServeMux()
	mux.Handle("GET /", http.FileServerFS(page))
	m.route(mux)

	address := listener.Addr().(*net.TCPAddr)
	g := guard{token: rand.Text(), local: address.IP.IsLoopback(), next: mux}
	if address.IP.IsUnspecified() {
		address = &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: address.Port}
	}
	server := &http.Server{Handler: g, ReadTimeout: 10 * time.Second, IdleTimeout: time.Minute, DisableGeneralOptionsHandler: true}
	// Shutdown lets a fault that is being applied finish.
	stopped := make(chan struct{})
	cancelShutdown := context.AfterFunc(ctx, func() {
		defer close(stopped)
		grace, cancel := context.WithTimeout(context.Background(), 3*time.Second)
		defer cancel()
		_ = server.Shutdown(grace)
	})
	defer cancelShutdown()
	announce("http://" + address.String() + "/" + g.token + "/")
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	<-stopped
	return nil
}

// guard passes on the requests that have the token and come from the page itself.
// All others get the same refusal, which tells nothing of the reason.
type guard struct {
	token string
	local bool
	next  http.Handler
}

func (g guard) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h := w.Header()
	h.Set("Content-Security-Policy", "default-src 'self'; img-src data:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'")
	h.Set("Referrer-Policy", "same-origin")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Cache-Control", "no-store")
	token, rest, slash := strings.Cut(strings.TrimPrefix(r.URL.Path, "/"), "/")
	switch {
	case !g.admits(r, token, rest):
		http.Error(w, "Open the whole address that `emu web` printed.", http.StatusForbidden)
	case !slash:
		http.Redirect(w, r, "/"+g.token+"/", http.StatusFound)
	default:
		http.StripPrefix("/"+g.token, g.next).ServeHTTP(w, r)
	}
}

// admits is given the request's path, split after the token.
func (g guard) admits(r *http.Request, token, rest string) bool {
	rightToken := subtle.ConstantTimeCompare([]byte(token), []byte(g.token)) == 1
	origin, site := r.Header.Get("Origin"), r.Header.Get("Sec-Fetch-Site")
	ownOrigin := origin == "" || origin == "http://"+r.Host
	ownSite := site == "" || site == "same-origin" || site == "none"
	isPage := rest == "" // which another site may link to
	return rightToken && g.ownHost(r.Host) && ownOrigin && (ownSite || isPage)
}

// ownHost refuses a name that a stranger's DNS could have pointed here. Any port
// will do, since a tunnel may have another.
func (g guard) ownHost(host string) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	if ip, err := netip.ParseAddr(strings.Trim(host, "[]")); err == nil {
		return ip.IsLoopback() || !g.local
	}
	own, _ := os.Hostname()
	return host == "localhost" || !g.local && strings.EqualFold(host, own)
}
