# sudo emu test examples/home/scenario.yaml
topology: topology.yaml
steps:
  - expect: {path: [laptop, modem, isp, server]}
  - exec: {node: modem, run: ip route, output: default via}

  # Headers take about 4% of each rate.
  - expect: {throughput: server laptop, min: 15mbit, max: 20mbit, within: 30s}
  - expect: {throughput: laptop server, min: 1.5mbit, max: 2mbit, within: 30s}

  # The line fails upward only. That is as bad as both ways, and the home's LAN still works.
  - link: modem isp cut --one-way
  - expect: {converged: true}
  - expect: {unreachable: server laptop}
  - expect: {reachable: laptop tv}

  - link: modem isp up
  - expect: {reachable: laptop server, within: 30s}
