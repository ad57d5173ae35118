topology: ../campus.yaml
steps:
  - expect: {path: [laptop, north, south, server], ipv6: true}
  - expect: {route: north server, via: south, cost: 3}
  - link: north south set --cost 10
  - expect: {path: [laptop, north, backup, south, server], ipv6: true, within: 5s}
  - link: server south down
  - expect: {unreachable: laptop server, within: 5s}
  - link: server south up
  - expect: {reachable: laptop server, within: 5s}
