package emu

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sort"
	"strings"

	"emu/emu/internal/process"
	"emu/topo"
)

// Diagnose tries what labs need, by building small ones and removing them.
func Diagnose(ctx context.Context) (checks []Check) {
	add := func(name, detail string, err error) bool {
		if err != nil {
			detail = err.Error()
		}
		checks = append(checks, Check{Name: name, Works: err == nil, Detail: detail})
		return err == nil
	}
	who := "root"
	if process.IsRootless() {
		who = "an ordinary user, in a user namespace"
	}
	if !add("privilege", who, checkPrivilege()) {
		return checks
	}
	for i, trial := range [][2]string{
		{"namespaces", "nodes: [A]"},
		{"veth", "links: [{ends: [A, B], delay: 0}]"},
		{"tbf", "links: [{ends: [A, B], delay: 0, rate: 10mbit}]"},
		{"delay", "links: [A B]"},
	} {
		shaper, err := tryLab(ctx, trial[1])
		if !add(trial[0], map[string]string{"netem": "by netem", "relay": "by the relay, since this kernel has no netem"}[shaper], err) && i < 2 {
			return checks // the rest build on these
		}
	}
	const most = 10_000
	fits := sort.Search(most, func(nodes int) bool { return checkHost(nodes+1, nodes+1) != nil })
	if detail := fmt.Sprintf("none below %d routers", most); fits == most {
		add("limits", detail, nil)
	} else {
		reason, _, _ := strings.Cut(fmt.Sprint(checkHost(fits+1, fits+1)), ";")
		add("limits", fmt.Sprintf("they allow about %d routers (%s)", fits, reason), checkHost(2, 2))
	}
	engine, err := chooseEngine("", nil)
	add("containers", string(engine), err)
	checks[len(checks)-1].Optional = true
	return checks
}

// tryLab returns the shaper of a lab that carries a ping.
func tryLab(ctx context.Context, topology string) (shaper string, err error) {
	t, err := topo.Parse(fmt.Sprint("doctor", os.Getpid()), []byte(topology))
	if err != nil {
		return "", err
	}
	lab, err := Up(ctx, t, Options{New: true})
	if err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, lab.Down(context.WithoutCancel(ctx))) }()
	echo, err := lab.Ping(ctx, "A", t.Nodes[len(t.Nodes)-1].Name, IPv4)
	if err != nil {
		return "", err
	} else if !echo.Reached {
		return "", fmt.Errorf("the routes are right, but a ping fails (%s); look for a firewall that covers new namespaces", echo.Failure)
	}
	status, err := lab.Status(ctx)
	if err != nil {
		return "", err
	}
	return status.Shaper, nil
}
