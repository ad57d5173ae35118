# sudo emu test examples/regions/scenario.yaml
topology: topology.yaml
steps:
  - expect: {path: [london, boston, denver, tokyo]}

  # Two regions that cannot talk directly still can through the third.
  - partition: london,paris boston,denver
  - expect: {converged: true}
  - expect: {path: [london, paris, osaka, tokyo, denver, boston]}

  # Each region alone keeps working inside.
  - partition: london,paris boston,denver tokyo,osaka
  - expect: {converged: true}
  - expect: {unreachable: london tokyo}
  - expect: {unreachable: denver tokyo}
  - expect: {reachable: london paris}
  - expect: {reachable: tokyo osaka}

  - partition: --heal
  - expect: {converged: true}
  - expect: {path: [london, boston, denver, tokyo]}
