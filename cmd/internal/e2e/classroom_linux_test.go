package e2e

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"emu/emu"
	"emu/topo"
)

// upCourse starts a file of examples/classroom, with short timers and no delay.
func upCourse(t *testing.T, name string, flags ...string) *lab {
	t.Helper()
	t.Parallel()
	l := newLab(t)
	l.emu(slices.Concat([]string{"up", example("classroom/" + name), "--interval", "300ms", "--cost-unit", "0"}, flags)...)
	return l
}

func rip(horizon topo.Horizon) []string {
	return []string{"--protocol", "rip", "--horizon", string(horizon)}
}

func (l *lab) wantCount(destination string, want bool) {
	l.t.Helper()
	got := slices.ContainsFunc(l.events(), func(e emu.Event) bool {
		return e.Kind == emu.CountToInfinity && e.Destination == destination && len(e.Loop) > 2
	})
	if got != want {
		l.t.Errorf("a count to infinity for %s: %v, want %v\n%s", destination, got, want, l.emu("events"))
	}
}

func TestKnownTriangle(t *testing.T) {
	l := upCourse(t, "triangle.txt", rip(topo.NoHorizon)...)
	l.wantTable("X", "Y 2 Y, Z 3 Y")
	l.wantCount("Z", false)
	l.emu("link", "X", "Z", "set", "--cost", "5")
	l.after("link Y Z down")
	l.wantTable("X", "Y 2 Y, Z 5 Z")
	l.wantTable("Y", "X 2 X, Z 7 X")
}

func TestKnownLine(t *testing.T) {
	for horizon, counts := range map[topo.Horizon]bool{topo.NoHorizon: true, topo.SplitHorizon: false, topo.PoisonedReverse: false} {
		t.Run(string(horizon), func(t *testing.T) {
			l := upCourse(t, "line.txt", rip(horizon)...)
			l.after("link B C set --cost 10")
			l.wantTable("A", "B 1 B, C 11 B, D 12 B, E 13 B")
			l.wantCount("C", counts)
		})
	}
}

func TestKnownSix(t *testing.T) {
	l := upCourse(t, "six", rip(topo.NoHorizon)...)
	l.wantTable("E", "A 7 D, B 6 F, C 5 D, D 4 D, F 2 F")
	l.after("node D stop")
	l.wantTable("E", "A 8 F, B 6 F, C 10 F, F 2 F")
	l.wantCount("D", true)
	if events := l.emu("events", "E"); !strings.Contains(events, "neighbour D dropped") {
		t.Errorf("E did not drop D:\n%s", events)
	}
	l.after("node D start")
	l.wantPath("E D C A")
}

func TestKnownFractions(t *testing.T) {
	l := upCourse(t, "fractions", rip(topo.PoisonedReverse)...)
	l.wantTable("B", "A 2 A, C 2.2 F, D 4.2 F, F 1 F")
	l.wantCount("A", false)
	type row struct {
		Destination string
		Vectors     []struct {
			Neighbour  string
			Advertised *topo.Cost
		}
	}
	// The poison follows the route that it is about by one update.
	eventually(t, func() error {
		out := l.emu("routes", "B", "--vectors", "--json")
		offers := map[string]string{}
		for _, r := range decode[[]row](t, out) {
			for _, v := range r.Vectors {
				if v.Neighbour == "F" {
					offers[r.Destination] = fmt.Sprint(v.Advertised)
				}
			}
		}
		if offers["A"] != "<nil>" || offers["C"] != "1.2" {
			return errors.New("F should advertise A to B as infinite, and C at 1.2:\n" + out)
		}
		return nil
	})
}

func TestKnownFive(t *testing.T) {
	for name, flags := range map[string][]string{
		"none": rip(topo.NoHorizon), "split": rip(topo.SplitHorizon), "poisoned": rip(topo.PoisonedReverse), "babel": nil,
	} {
		t.Run(name, func(t *testing.T) {
			if flags != nil {
				flags = append(flags, "--infinity", "40")
			}
			l := upCourse(t, "five.txt", flags...)
			l.wantTable("1", "2 3 2, 3 5 2, 4 6 2, 5 12 2")
			if flags != nil {
				l.awaitOffer("4", "2", "5")
			}
			l.after("link 4 5 down")
			l.wantTable("1", "2 3 2, 3 5 2, 4 6 2")
			l.wantCount("5", flags != nil)
			// 4 could reach 5 through a neighbour only by a loop.
			rerouted := slices.ContainsFunc(l.events("4"), func(e emu.Event) bool { return e.Destination == "5" && e.Cost > 600 })
			if rerouted != (flags != nil) {
				t.Errorf("4 took a route to 5 that leads back to it: %v", rerouted)
			}
		})
	}
}

// awaitOffer waits until a node holds a neighbour's distance to a destination.
func (l *lab) awaitOffer(node, neighbour, destination string) {
	l.t.Helper()
	running := l.open()
	eventually(l.t, func() error {
		vectors, err := running.Vectors(l.t.Context(), node)
		if !slices.ContainsFunc(vectors, func(v emu.Vector) bool { return v.Neighbour == neighbour && v.Distances[destination] > 0 }) {
			return errors.Join(err, errors.New(neighbour+" offers no route to "+destination))
		}
		return nil
	})
}

func TestKnownDetours(t *testing.T) {
	for file, c := range map[string]struct{ link, first, detour string }{
		"ring.txt":    {"link n1 n5", "n1 n5 n4", "n1 n2 n3 n4"},
		"fifteen.txt": {"link n4 n5", "n1 n4 n5 n12", "n1 n2 n3 n5 n12"},
	} {
		t.Run(file, func(t *testing.T) {
			l := upCourse(t, file, rip(topo.PoisonedReverse)...)
			l.wantPath(c.first)
			l.after(c.link + " down")
			l.wantPath(c.detour)
			l.after(c.link + " up")
			l.wantPath(c.first)
		})
	}
}
