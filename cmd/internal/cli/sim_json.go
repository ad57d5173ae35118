package cli

import (
	"encoding/json"
	"io"

	"emu/dvd"
	"emu/topo"
)

// The lines of `sim --json`. A nil cost is infinite.
type (
	simTableReport struct {
		Type    string `json:"type"`
		Section int    `json:"section"`
		Time    int    `json:"t"`
		Node    string `json:"node"`
		// Distances are by destination, then by neighbour.
		Distances map[string]map[string]*topo.Cost `json:"distances"`
	}
	simCountReport struct {
		Type        string   `json:"type"`
		Section     int      `json:"section"`
		Time        int      `json:"t"`
		Destination string   `json:"destination"`
		Loop        []string `json:"loop"`
	}
	simRouteReport struct {
		Type        string     `json:"type"`
		Section     int        `json:"section"`
		Node        string     `json:"node"`
		Destination string     `json:"destination"`
		Cost        *topo.Cost `json:"cost"`
		Via         *string    `json:"via"`
	}
)

// simJSON writes one object a line.
type simJSON struct{ encoder *json.Encoder }

func newSimJSON(w io.Writer) simJSON {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return simJSON{encoder}
}

func (s simJSON) table(section, time int, t dvd.SimTable) error {
	distances := map[string]map[string]*topo.Cost{}
	for i, row := range t.Cells {
		if row == nil {
			continue
		}
		through := map[string]*topo.Cost{}
		for j, cell := range row {
			switch cell {
			case dvd.SimNoLink:
			case dvd.SimInfinite:
				through[t.Others[j]] = nil
			default:
				through[t.Others[j]] = new(topo.Cost(cell))
			}
		}
		distances[t.Others[i]] = through
	}
	return s.encoder.Encode(simTableReport{Type: "table", Section: section, Time: time, Node: t.Router, Distances: distances})
}

func (s simJSON) count(section, time int, c dvd.SimCount) error {
	return s.encoder.Encode(simCountReport{Type: "count", Section: section, Time: time, Destination: c.Destination, Loop: c.Loop})
}

func (s simJSON) routes(section int, routes []dvd.SimRoute) error {
	for _, r := range routes {
		report := simRouteReport{Type: "route", Section: section, Node: r.Router, Destination: r.Destination}
		if r.Via != "" {
			report.Cost = new(topo.Cost(r.Cost))
			report.Via = &r.Via
		}
		if err := s.encoder.Encode(report); err != nil {
			return err
		}
	}
	return nil
}
