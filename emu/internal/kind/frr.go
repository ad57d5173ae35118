package kind

import (
	"slices"

	"emu/emu/internal/spec"
	"emu/topo"
)

// frrStart starts zebra, and each daemon that a line of the configuration needs.
//
// Without root there is no user frr to become. FRR then stays what it is, and
// needs only to be in the group of its sockets, which the node's own /etc can say.
const frrStart = `echo 'service integrated-vtysh-config' >>/etc/frr/vtysh.conf
rm -f /run/frr/*
user=
if ! chown frr: /run/frr /var/tmp/frr 2>/dev/null; then
	user='-u root -g root'
	sed -i 's/^frrvty:.*/frrvty:x:0:root/' /etc/group
fi
daemons=
start() {
	supervise "$1" $user --vty_port 0 --log stdout --log-level warnings
	daemons="$daemons $1"
}
start_for() {
	if grep -Eq "^[[:space:]]*($2)([[:space:]]|\$)" /etc/frr/frr.conf; then start "$1"; fi
}
if command -v mgmtd >/dev/null; then start mgmtd; fi
start zebra
await /run/frr/zserv.api
start_for staticd 'ip route|ipv6 route'
start_for ripd 'router rip'
start_for ripngd 'router ripng'
start_for ospfd 'router ospf'
start_for ospf6d 'router ospf6'
start_for bgpd 'router bgp'
start_for isisd 'router isis'
start_for fabricd 'router openfabric'
start_for babeld 'router babel'
start_for eigrpd 'router eigrp'
start_for ldpd 'mpls ldp'
start_for pimd 'ip pim|ip igmp'
start_for vrrpd 'vrrp'
start_for pbrd 'pbr-map'
start_for nhrpd 'ip nhrp'
start_for pathd 'traffic-eng'
start_for bfdd '(.* )?bfd'
for daemon in $daemons; do await "/run/frr/$daemon.vty"; done
vtysh -f /etc/frr/frr.conf
`

// frr runs FRRouting. Costs change while it runs, since a new one replaces the
// old. Anything else would have to be taken back line by line, and so restarts it.
func frr(r suiteRouter) launch {
	l := launch{
		Suite:      spec.Suite{Programs: []string{"zebra", "vtysh"}, Package: "frr"},
		configPath: "/etc/frr/frr.conf",
		private:    []string{"/etc/frr", "/run/frr", "/var/tmp/frr"},
		// FRR has a babeld too, and it is not the one in /usr/sbin.
		start: "PATH=$(dirname \"$(command -v zebra)\"):$PATH\n",
	}
	if !r.ownConfig {
		l.Settings = frrCosts(r)
		l.Reload = `vtysh -f "$settings"`
		l.start += writeFile(l.configPath, frrConfig(r)) + `cat "$settings" >>` + l.configPath + "\n"
	}
	l.start += frrStart
	return l
}

// frrFamily holds FRR's words for a family: for IP, for OSPF on an interface, and for its router.
var frrFamily = map[family]struct{ ip, ospf, router string }{
	ipv4: {"ip", "ip ospf", "ospf"},
	ipv6: {"ipv6", "ipv6 ospf6", "ospf6"},
}

func frrConfig(r suiteRouter) string {
	var c lines
	// The kernel drops next-hop objects with their interface's carrier, and zebra can miss that.
	c.addf("no zebra nexthop kernel enable")
	c.addf("route-map SOURCE permit 1\n set src %v\nexit", r.address)
	c.addf("ip protocol %s route-map SOURCE", r.Protocol)
	for _, o := range r.origins {
		if o.kind == hostPrefix {
			c.addf("%s route %v %s", frrFamily[familyOf(o.prefix)].ip, o.prefix, o.port)
		}
	}
	if r.Protocol == topo.RIP {
		frrRIP(&c, r)
		return c.String()
	}
	for _, f := range r.families {
		frrOSPF(&c, r, f)
	}
	return c.String()
}

// frrRIP adds a link's cost to what arrives by an offset list, and to the router's
// own hosts and LANs by the route map COSTS.
func frrRIP(c *lines, r suiteRouter) {
	c.addf("access-list ALL seq 1 permit any")
	costed := originsWithCost(r)
	for i, o := range costed {
		c.addf("ip prefix-list ORIGIN%d seq 1 permit %v", i+1, o.prefix)
		c.addf("route-map COSTS permit %d\n match ip address prefix-list ORIGIN%d\n match interface %s\nexit", i+1, i+1, o.port)
	}
	c.addf("route-map COSTS permit %d\nexit", len(costed)+1)
	for _, p := range r.ports {
		switch r.Horizon {
		case topo.NoHorizon:
			c.addf("interface %s\n no ip rip split-horizon\nexit", p.name)
		case topo.PoisonedReverse:
			c.addf("interface %s\n ip rip split-horizon poisoned-reverse\nexit", p.name)
		case topo.SplitHorizon: // FRR's default
		}
	}
	c.addf("router rip\n version 2\n redistribute static")
	c.addf(" timers basic %d %d %d", seconds(r.Update), seconds(r.Dead), seconds(r.Garbage))
	if r.Multipath {
		c.addf(" allow-ecmp")
	}
	for _, o := range r.origins {
		if o.kind == ownPrefix {
			c.addf(" route %v", o.prefix)
		}
	}
	for _, p := range r.ports {
		c.addf(" route-map COSTS out %s\n network %s", p.name, p.name)
	}
	c.addf("exit")
}

func originsWithCost(r suiteRouter) []origin {
	return slices.DeleteFunc(slices.Clone(r.origins), func(o origin) bool { return o.metric == 0 })
}

func frrOSPF(c *lines, r suiteRouter, f family) {
	words := frrFamily[f]
	announcesDefault := false
	for _, o := range r.originsIn(f) {
		switch {
		case o.prefix.Bits() == 0:
			announcesDefault = true
		case o.kind == ownPrefix && !o.isOnLoopback():
			c.addf("%s route %v reject", words.ip, o.prefix)
		}
	}
	c.addf("router %s\n %s router-id %v", words.router, words.router, r.address)
	c.addf(" redistribute static metric 0 metric-type 1")
	if announcesDefault {
		c.addf(" default-information originate always metric 0 metric-type 1")
	}
	if !r.Multipath {
		c.addf(" maximum-paths 1")
	}
	c.addf("exit")
	c.addf("interface lo\n %s area 0\nexit", words.ospf)
	for _, p := range r.ports {
		c.addf("interface %s", p.name)
		if !p.lan {
			c.addf(" %s network point-to-point", words.ospf)
		}
		c.addf(" %s hello-interval %d", words.ospf, seconds(r.Hello))
		c.addf(" %s dead-interval %d", words.ospf, seconds(r.Dead))
		c.addf(" %s area 0\nexit", words.ospf)
	}
}

func frrCosts(r suiteRouter) string {
	var c lines
	if r.Protocol == topo.RIP {
		for i, o := range originsWithCost(r) {
			c.addf("route-map COSTS permit %d\n set metric +%d\nexit", i+1, o.metric)
		}
		c.addf("router rip")
		for _, p := range r.ports {
			c.addf(" offset-list ALL in %d %s", p.metric, p.name)
		}
		c.addf("exit")
		return c.String()
	}
	for _, p := range r.ports {
		for _, f := range r.families {
			c.addf("interface %s\n %s cost %d\nexit", p.name, frrFamily[f].ospf, p.metric)
		}
	}
	return c.String()
}
