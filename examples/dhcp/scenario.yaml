# sudo emu test examples/dhcp/scenario.yaml
topology: topology.yaml
steps:
  # Hosts on one LAN need no router.
  - expect: {path: [web, mail]}
  - expect: {path: [desk, north, core, web]}

  # The laptop gets a lease, and with it a way to the other LAN.
  - exec:
      node: laptop
      run: until ip route | grep default; do sleep 0.1; done
      output: default via 192.168.1.1
  - exec: {node: dhcp, run: cat /var/lib/misc/dnsmasq.leases, output: laptop}
  - exec: {node: laptop, run: ping -c 1 -w 10 web}

  # Without its uplink, north hands packets across the office to south.
  - link: north core down
  - expect: {converged: true}
  - expect: {path: [desk, north, south, core, web], within: 5s}
  - exec: {node: laptop, run: ping -c 1 -w 10 web}

  # A fault on one member's cable leaves the others alone.
  - link: desk office cut
  - expect: {unreachable: desk web}
  - expect: {reachable: dhcp web}
