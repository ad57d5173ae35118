# sudo emu test examples/scenarios/failover.yaml
topology: ../topology.yaml
steps:
  - expect: {path: [E, D, C, A]}
  - link: D E down
  - expect: {converged: true, within: 2s}
  - expect: {route: E A, via: F, cost: 8}
  - expect: {rtt: E A, min: 16ms, max: 24ms, within: 5s}
  - node: F stop
  - node: B stop
  - expect: {unreachable: E A, within: 10s}
  - exec: {node: A, run: uname -n, output: A}
