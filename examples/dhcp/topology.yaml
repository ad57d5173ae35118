# A campus of two LANs. The office has two routers, and a laptop that asks for its
# address by DHCP. It needs Debian's dnsmasq-base and busybox.
#
#   laptop ─┐        ┌─ north ─┐                ┌─ web
#   desk ───┤ office ┤         ├─ core ─ servers┤
#   dhcp ───┘        └─ south ─┘                └─ mail
name: dhcp
nodes:
  office: {kind: switch, subnet: 192.168.1.0/24}
  servers: {kind: switch, subnet: 192.168.2.0/24}
  north:
  south:
  core:
  desk: {kind: host}
  web: {kind: host}
  mail: {kind: host}
  dhcp:
    kind: host
    files: {/etc/dnsmasq.conf: dnsmasq.conf}
    private: [/var/lib/misc] # where dnsmasq keeps its leases
    run: dnsmasq --no-daemon
  laptop:
    kind: host
    addressing: manual
    files: {/usr/local/sbin/take-lease: take-lease}
    run: busybox udhcpc -f -i eth0 -T 1 -t 30 -x hostname:laptop -s /usr/local/sbin/take-lease
links:
  # The first router on a LAN is the gateway of its hosts.
  - {ends: [north, office], addresses: [192.168.1.1/24, none]}
  - south office
  - desk office
  - dhcp office
  - laptop office
  - north core
  - south core
  - core servers
  - web servers
  - mail servers
