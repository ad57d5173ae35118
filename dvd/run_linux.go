package dvd

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/netip"

	"golang.org/x/sys/unix"

	"emu/dvd/internal/babel"
	"emu/dvd/internal/core"
	"emu/dvd/internal/kernel"
	"emu/dvd/internal/loop"
	"emu/dvd/internal/rip"
)

// Run routes until ctx ends, then tells the neighbours and removes its routes.
// It needs CAP_NET_ADMIN.
func (d Daemon) Run(ctx context.Context) error {
	pack, err := NewPack()
	if err != nil {
		return err
	}
	defer pack.poller.Close()
	m, err := pack.start(d, unix.Socket, d.kernelOptions())
	if err != nil {
		return err
	}
	defer m.close()

	stopWatching := context.AfterFunc(ctx, pack.poller.Interrupt)
	defer stopWatching()
	err = pack.loop.Run()
	pack.loop.Remove(m.router)
	m.recorder.log.Info("stopped")
	// The port is given up only afterwards, so these cannot be the routes of a daemon that takes its place.
	return errors.Join(err, m.sockets.RemoveRoutes())
}

func (d Daemon) kernelOptions() kernel.Options {
	if d.Config.Protocol == RIP {
		return kernel.Options{Group: netip.AddrPortFrom(rip.Group, rip.Port), Owner: d.owner(unix.RTPROT_RIP), Turns: d.Turns}
	}
	return kernel.Options{
		Group: netip.AddrPortFrom(babel.Group, babel.Port), Owner: d.owner(unix.RTPROT_BABEL), Turns: d.Turns,
		Routine: kernel.Mark{Offset: babel.RoutineOffset, Word: babel.RoutineMark},
	}
}

// protocol makes the core. Babel's keeps its identity in the Dir, if there is one.
func (d Daemon) protocol() loop.Protocol {
	if d.Config.Protocol == RIP {
		memory := rip.BestRoutes
		if d.Lab {
			memory = rip.AllVectors
		}
		return loop.Protocol{Router: rip.New(rand.Uint64(), memory)}
	}
	router := babel.New(d.Dir.loadIdentity())
	return loop.Protocol{Router: router, Save: d.Dir.identitySaver(router.Identity)}
}

// forLoop restates a checked configuration in the protocol's units.
func (c *Config) forLoop() loop.Config {
	horizon, _ := c.horizon()
	config := loop.Config{
		Interval: c.Interval, Horizon: horizon, Infinity: c.metric(c.infinity()), Unit: int64(c.unit()),
		Announce: c.Announce, Multipath: c.Multipath,
	}
	for _, hop := range c.Prefer {
		config.Prefer = append(config.Prefer, loop.NextHop{Interface: hop.Interface, Address: hop.Neighbour})
	}
	for _, i := range c.Interfaces {
		config.Interfaces = append(config.Interfaces, loop.Interface{Name: i.Name, Cost: c.metric(i.Cost), LAN: i.LAN, Announce: i.Announce, Host: i.Host})
	}
	return config
}

func (c *Config) metric(cost Cost) core.Metric { return core.Metric(cost / c.unit()) }
