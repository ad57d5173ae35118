package dvd

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"time"
)

// Dir is the folder through which a daemon is watched and controlled.
type Dir string

const (
	controlFile  = "control"
	eventsFile   = "events"
	traceFile    = "trace"
	logFile      = "log"
	identityFile = "identity"
)

func (d Dir) file(name string) string { return filepath.Join(string(d), name) }

// withSocketPath calls f with a name for the control socket that is short
// enough for a socket address, however deep the folder is.
func (d Dir) withSocketPath(f func(path string) error) error {
	dir, err := os.Open(string(d))
	if err != nil {
		return err
	}
	defer dir.Close()
	return f(fmt.Sprintf("/proc/self/fd/%d/%s", dir.Fd(), controlFile))
}

// Status sums up a daemon's state.
type Status struct {
	// Digest is the sum of [Route.Digest] over its routes, counting each prefix once.
	Digest uint64 `json:"digest"`
	// Malformed and OffLink count datagrams that were ignored. OverLimit counts
	// neighbours and routes that were refused because a table was full.
	Malformed uint64 `json:"malformed"`
	OffLink   uint64 `json:"off_link"`
	OverLimit uint64 `json:"over_limit"`
}

// Route is a route that a daemon has selected, or that a neighbour offers.
type Route struct {
	Prefix    netip.Prefix `json:"prefix"`
	Cost      Cost         `json:"cost"`
	Interface string       `json:"interface,omitempty"`
	// Neighbour is a selected route's gateway: the next hop's IPv4 address, or its
	// link-local one for an IPv6 prefix. A route to an attached host has none.
	Neighbour netip.Addr `json:"neighbour,omitzero"`
}

// Digest hashes the prefix and cost, so that a whole table can be compared
// with an expected one without being sent.
func (r Route) Digest() uint64 {
	octets := r.Prefix.Addr().As16()
	high, low := binary.BigEndian.Uint64(octets[:8]), binary.BigEndian.Uint64(octets[8:])
	var h uint64
	for _, word := range [...]uint64{high, low, uint64(r.Prefix.Bits()), uint64(r.Cost)} {
		h = (h ^ word) * 0x9E3779B97F4A7C15
		h ^= h >> 29
	}
	return h
}

// Vector is what one neighbour last advertised.
type Vector struct {
	Interface string `json:"interface"`
	// Neighbour is the address that it speaks from, which under Babel is link-local.
	Neighbour netip.Addr `json:"neighbour,omitzero"`
	// Cost is the link's; the costs of Routes do not include it.
	Cost   Cost    `json:"cost"`
	Routes []Route `json:"routes"`
}

type operation string

const (
	opStatus    operation = "status"
	opRoutes    operation = "routes"
	opVectors   operation = "vectors"
	opTrace     operation = "trace"
	opNote      operation = "note"
	opConfigure operation = "configure"
)

// A control connection carries one request and one reply, as JSON.
type (
	request struct {
		Op     operation `json:"op"`
		Config *Config   `json:"config,omitempty"`
		Text   string    `json:"text,omitempty"`
	}
	reply struct {
		Error   string   `json:"error,omitempty"`
		Status  Status   `json:"status,omitzero"`
		Routes  []Route  `json:"routes,omitempty"`
		Vectors []Vector `json:"vectors,omitempty"`
	}
)

// controlTimeout bounds an exchange with a frozen daemon or client.
const controlTimeout = 20 * time.Second

// exchange sends one request and reads its reply.
func (d Dir) exchange(ctx context.Context, q request) (r reply, err error) {
	ctx, cancel := context.WithTimeout(ctx, controlTimeout)
	defer cancel()
	var conn net.Conn
	err = d.withSocketPath(func(path string) (err error) {
		conn, err = new(net.Dialer).DialContext(ctx, "unix", path)
		return err
	})
	if err != nil {
		return r, err
	}
	defer conn.Close()
	stopWatching := context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Now()) })
	defer stopWatching()
	if err := json.NewEncoder(conn).Encode(q); err != nil {
		return r, err
	}
	err = json.NewDecoder(conn).Decode(&r)
	return r, err
}

// call is exchange, with the daemon's refusal as an error too.
func (d Dir) call(ctx context.Context, q request) (reply, error) {
	r, err := d.exchange(ctx, q)
	if opErr, ok := errors.AsType[*net.OpError](err); ok {
		err = opErr.Err // the socket's path says nothing to a reader
	}
	if err != nil {
		return r, fmt.Errorf("the daemon does not answer: %w", err)
	}
	if r.Error != "" {
		return r, errors.New(r.Error)
	}
	return r, nil
}

// Status asks the running daemon for its state.
func (d Dir) Status(ctx context.Context) (Status, error) {
	r, err := d.call(ctx, request{Op: opStatus})
	return r.Status, err
}

// Routes asks for the selected routes, in no order. A prefix with several next
// hops has a Route for each, side by side, the preferred first.
func (d Dir) Routes(ctx context.Context) ([]Route, error) {
	r, err := d.call(ctx, request{Op: opRoutes})
	return r.Routes, err
}

// Vectors asks what each neighbour has advertised.
func (d Dir) Vectors(ctx context.Context) ([]Vector, error) {
	r, err := d.call(ctx, request{Op: opVectors})
	return r.Vectors, err
}

// Configure replaces the running daemon's configuration, but for its protocol.
func (d Dir) Configure(ctx context.Context, c Config) error {
	_, err := d.call(ctx, request{Op: opConfigure, Config: &c})
	return err
}
