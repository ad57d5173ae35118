# How long do packets stop for? Compare with: --protocol rip
topology: ../topology.yaml
steps:
  - stream: {from: E, to: A, link: C D down, max-outage: 5s}
  - link: C D up
  - expect: {converged: true}
  - stream: {from: E, to: A, link: C D cut, max-outage: 10s}
