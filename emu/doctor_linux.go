package emu

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sort"
	"strings"

	"emu/emu/internal/process"
	"emu/emu/internal/reconcile"
	"emu/emu/internal/spec"
	"emu/topo"
)

// trials are the small labs that Diagnose builds.
var trials = []struct {
	name, topology string
	// basic is set if the later trials build on this one.
	basic bool
}{
	{"namespaces", "nodes: [A]", true},
	{"veth", "links: [{ends: [A, B], delay: 0}]", true},
	{"tbf", "links: [{ends: [A, B], delay: 0, rate: 10mbit}]", false},
	{"delay", "links: [A B]", false},
}

// Diagnose tries what labs need, by building small ones and removing them.
func Diagnose(ctx context.Context) []Check {
	who := "root"
	if process.IsRootless() {
		who = "an ordinary user, in a user namespace"
	}
	err := reconcile.CheckPrivilege()
	checks := []Check{newCheck("privilege", who, err)}
	if err != nil {
		return checks
	}
	for _, trial := range trials {
		shaper, err := tryLab(ctx, trial.topology)
		checks = append(checks, newCheck(trial.name, describeShaper(spec.Backend(shaper)), err))
		if err != nil && trial.basic {
			return checks
		}
	}
	engine, err := reconcile.FindEngine("", nil)
	containers := newCheck("containers", string(engine), err)
	containers.Optional = true
	return append(checks, checkLimits(), containers)
}

func newCheck(name, detail string, err error) Check {
	if err != nil {
		return Check{Name: name, Detail: err.Error()}
	}
	return Check{Name: name, Works: true, Detail: detail}
}

func describeShaper(backend spec.Backend) string {
	switch backend {
	case spec.Netem:
		return "by netem"
	case spec.Relay:
		return "by the relay, since this kernel has no netem"
	}
	return ""
}

// checkLimits finds how many routers the machine's limits allow.
func checkLimits() Check {
	const most = 10_000
	try := func(routers int) error {
		return reconcile.CheckLimits(reconcile.Growth{Nodes: routers, Routers: routers, Routes: routers})
	}
	fits := sort.Search(most, func(routers int) bool { return try(routers+1) != nil })
	if fits == most {
		return newCheck("limits", fmt.Sprintf("none below %d routers", most), nil)
	}
	reason, _, _ := strings.Cut(fmt.Sprint(try(fits+1)), ";")
	return newCheck("limits", fmt.Sprintf("they allow about %d routers (%s)", fits, reason), try(2))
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
