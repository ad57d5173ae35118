# sudo emu test examples/fat-tree/scenario.yaml
topology: topology.yaml
steps:
  # The server sends no errors back, so the counters below see one direction only.
  - exec: {node: server, run: ip rule add ipproto icmp blackhole}

  # Routers choose a next hop by a hash of addresses and ports. These are 400 flows of one datagram.
  - exec:
      node: client
      run: bash -ec 'for port in {5001..5400}; do echo hello >/dev/udp/server/$port; done'
  - sleep: 200ms

  # A fair share is 100.
  - exec: {node: core1, run: ./forwarded 50}
  - exec: {node: core2, run: ./forwarded 50}
  - exec: {node: core3, run: ./forwarded 50}
  - exec: {node: core4, run: ./forwarded 50}

  # When a core router fails, the other three paths remain.
  - node: core1 stop
  - expect: {converged: true}
  - expect: {reachable: client edge-d2}
