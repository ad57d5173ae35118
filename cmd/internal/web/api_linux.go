package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"emu/cmd/internal/picture"
	"emu/emu"
	"emu/topo"
)

type (
	routerReply struct {
		Routes  []emu.Route  `json:"routes"`
		Vectors []emu.Vector `json:"vectors"`
	}
	// forwarding adds the links that a node's hops cross, for the page to draw.
	forwarding struct {
		emu.Branching
		Steps []picture.Step `json:"steps,omitempty"`
	}
	// request is the body of a POST.
	request struct {
		Action topo.Action `json:"action"`
		Nodes  []string    `json:"nodes"`
		// Cost is a number, or text as it was typed.
		Cost json.RawMessage `json:"cost"`
		// A setting that is empty stays as it is. The page may change no others,
		// since the setting "trace" would let it name a file on this machine.
		Delay string `json:"delay"`
		Loss  string `json:"loss"`
		Rate  string `json:"rate"`
		// OneWay limits a cut or a setting to what the first node sends.
		OneWay bool `json:"one_way"`
	}
	failure struct {
		Error string `json:"error"`
	}
)

func (m *monitor) route(mux *http.ServeMux) {
	handle(mux, "GET /api/state", func(r *http.Request) (state, error) {
		s, _ := m.state(r.Context())
		return s, nil
	})
	handle(mux, "GET /api/scene", func(r *http.Request) (*picture.Scene, error) {
		_, scene := m.state(r.Context())
		return scene, nil
	})
	handle(mux, "GET /api/events", func(r *http.Request) ([]emu.Event, error) { return m.recent(r.FormValue("to")), nil })
	handle(mux, "GET /api/counts", func(r *http.Request) ([][2]emu.LinkCount, error) { return m.lab.LinkCounts(r.Context()) })
	handle(mux, "GET /api/toward", m.toward)
	handle(mux, "GET /api/router", m.router)
	handle(mux, "POST /api/ping", m.ping)
	handle(mux, "POST /api/fault", m.fault)
}

func (m *monitor) toward(r *http.Request) ([]forwarding, error) {
	nodes, err := m.lab.Branches(r.Context(), r.FormValue("to"))
	if err != nil {
		return nil, err
	}
	s, scene := m.state(r.Context())
	if s.Status == nil || len(nodes) != len(scene.Nodes) {
		return nil, errChanging
	}
	scene = scene.WithStatus(s.Status)
	reply := make([]forwarding, len(nodes))
	for from, node := range nodes {
		reply[from].Branching = node
		for _, hop := range node.Hops {
			if hop.Link >= len(scene.Links) || !slices.Contains(scene.Links[hop.Link].Ends[:], from) {
				return nil, errChanging
			}
			reply[from].Steps = append(reply[from].Steps, scene.Steps(from, hop)...)
		}
	}
	return reply, nil
}

func (m *monitor) router(r *http.Request) (routerReply, error) {
	name := r.FormValue("name")
	routes, err := m.lab.Routes(r.Context(), name)
	if err != nil {
		return routerReply{}, err
	}
	vectors, err := m.lab.Vectors(r.Context(), name)
	return routerReply{routes, vectors}, err
}

func (m *monitor) ping(r *http.Request) (emu.Echo, error) {
	q, err := readRequest(r, 2)
	if err != nil {
		return emu.Echo{}, err
	}
	return m.lab.Ping(r.Context(), q.Nodes[0], q.Nodes[1], emu.IPv4)
}

func (m *monitor) fault(r *http.Request) (done struct{}, _ error) {
	q, err := readRequest(r, 0)
	if err != nil {
		return done, err
	}
	settings := map[string]string{"cost": strings.Trim(string(q.Cost), `"`), "delay": q.Delay, "loss": q.Loss, "rate": q.Rate}
	maps.DeleteFunc(settings, func(_, value string) bool { return value == "" })
	fault := topo.Fault{Action: q.Action, Nodes: q.Nodes, OneWay: q.OneWay, Settings: settings}
	switch {
	case q.Action == topo.LinkSet && len(settings) == 0:
		return done, errors.New("set needs a cost, a delay, a loss or a rate")
	case q.Action == topo.Partition:
		fault.Groups, err = m.sides(q.Nodes)
		if err != nil {
			return done, err
		}
	}
	result := m.lab.Step(r.Context(), topo.Step{Fault: &fault})
	if !result.Passed {
		return done, errors.New(result.Error)
	}
	return done, nil
}

// sides returns a group, and all other nodes but switches, which go with their members.
func (m *monitor) sides(group []string) ([][]string, error) {
	plan, err := m.lab.Plan()
	if err != nil {
		return nil, err
	}
	var rest []string
	for _, node := range plan.Nodes {
		if !node.Switch && !slices.Contains(group, node.Name) {
			rest = append(rest, node.Name)
		}
	}
	if len(group) == 0 || len(rest) == 0 {
		return nil, errors.New("a partition needs nodes on both sides")
	}
	return [][]string{group, rest}, nil
}

func readRequest(r *http.Request, leastNodes int) (request, error) {
	var q request
	if err := json.NewDecoder(r.Body).Decode(&q); err != nil {
		return q, err
	}
	if len(q.Nodes) < leastNodes {
		return q, fmt.Errorf("the request needs %d nodes", leastNodes)
	}
	return q, nil
}

// handle sends an answer as JSON, or its error with status 400.
func handle[Reply any](mux *http.ServeMux, pattern string, answer func(*http.Request) (Reply, error)) {
	mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		r.Body = http.MaxBytesReader(w, r.Body, 64<<10)
		reply, err := answer(r)
		w.Header().Set("Content-Type", "application/json")
		if err != nil {
			w.WriteHeader(http.StatusBadRequest)
			_ = json.NewEncoder(w).Encode(failure{err.Error()}) // the page may have gone
			return
		}
		_ = json.NewEncoder(w).Encode(reply)
	})
}
