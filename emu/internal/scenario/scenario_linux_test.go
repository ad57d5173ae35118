package scenario

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"emu/topo"
)

// scriptedLab answers pings from a list. Any other use of it panics.
type scriptedLab struct {
	Lab
	echoes []Echo
}

var errNoMoreEchoes = errors.New("the step sent more pings than it should")

func (l *scriptedLab) Ping(context.Context, string, string, bool) (Echo, error) {
	if len(l.echoes) == 0 {
		return Echo{}, errNoMoreEchoes
	}
	echo := l.echoes[0]
	l.echoes = l.echoes[1:]
	return echo, nil
}

func TestClaimsAboutPings(t *testing.T) {
	const ms = time.Millisecond
	reply := func(rtt time.Duration) Echo { return Echo{Reached: true, Responder: "B", RTT: rtt} }
	silence, refusal := Echo{Failure: "no reply"}, Echo{Responder: "A", Failure: "no route at A"}
	for name, c := range map[string]struct {
		claim  topo.Expectation
		echoes []Echo
		met    bool
		seen   string
	}{
		"a stray packet does not move the median": {
			topo.Expectation{Claim: topo.ClaimRTT, Max: 3 * ms},
			[]Echo{reply(90 * ms), reply(ms), reply(2 * ms), silence, reply(2 * ms)}, true, "2.00 ms",
		},
		"too quick a round trip": {
			topo.Expectation{Claim: topo.ClaimRTT, Min: 2 * ms},
			[]Echo{reply(ms), reply(ms), reply(ms), reply(ms), reply(ms)}, false, "1.00 ms",
		},
		"the third ping counts":   {topo.Expectation{Claim: topo.ClaimReachable}, []Echo{silence, silence, reply(ms)}, true, "a reply in 1.00 ms"},
		"three silences":          {topo.Expectation{Claim: topo.ClaimUnreachable}, []Echo{silence, silence, silence}, true, "no reply"},
		"a refusal is an answer":  {topo.Expectation{Claim: topo.ClaimReachable}, []Echo{refusal}, false, "no route at A"},
		"within tries once again": {topo.Expectation{Claim: topo.ClaimReachable, Within: time.Minute}, []Echo{refusal, reply(ms)}, true, "a reply in 1.00 ms"},
	} {
		c.claim.Nodes = []string{"A", "B"}
		lab := &scriptedLab{echoes: c.echoes}
		r, err := Take(t.Context(), lab, topo.Step{Expect: &c.claim})
		if err != nil || r.Met != c.met || r.Seen != c.seen || len(lab.echoes) > 0 {
			t.Errorf("%s: got %+v, %v, with %d pings not sent", name, r, err, len(lab.echoes))
		}
	}
}

func TestMalformedStepsLeaveTheLabAlone(t *testing.T) {
	for _, step := range []topo.Step{
		{Fault: &topo.Fault{Action: topo.LinkDown, Nodes: []string{"A"}}},
		{Fault: &topo.Fault{Action: topo.NodeStop, Nodes: []string{"A", "B"}}},
		{Expect: &topo.Expectation{Claim: topo.ClaimPath, Nodes: []string{"A"}}},
		{Expect: &topo.Expectation{Claim: "fast", Nodes: []string{"A", "B"}}},
	} {
		want := "is no claim about"
		if step.Fault != nil {
			want = "is no action on"
		}
		if r, err := Take(t.Context(), &scriptedLab{}, step); err == nil || !strings.Contains(err.Error(), want) || r.Met {
			t.Errorf("%+v gave %+v, %v", step, r, err)
		}
	}
}

func TestOutageIsTheLongestRunOfLosses(t *testing.T) {
	var sentAt []time.Time
	for second := range int64(8) {
		sentAt = append(sentAt, time.Unix(second, 0))
	}
	got := countLosses(sentAt, map[uint32]bool{0: true, 4: true, 5: true})
	if want := (StreamResult{Sent: 7, Lost: 4, Outage: 3 * time.Second}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
