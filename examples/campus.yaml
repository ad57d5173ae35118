# Two hosts, dual stack, with two ways between their routers.
ipv6: true
nodes:
  laptop: {kind: host}
  server: {kind: host}
  north:
  south:
  backup:
links:
  - laptop north
  - server south
  - north south 2
  - north backup 3
  - backup south 3
