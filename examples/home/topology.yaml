# A home behind a line that is ten times as fast down as up.
#
#   laptop ─┐
#           ├ lan ─ modem ═══ isp ─ server
#   tv ─────┘
name: home
nodes:
  lan: {kind: switch, subnet: 192.168.0.0/24}
  laptop: {kind: host}
  tv: {kind: host}
  modem:
  isp: {announce: [0.0.0.0/0]}
  server: {kind: host}
links:
  - modem lan
  - laptop lan
  - tv lan
  # Forward is from the first end to the second, so here it is the upload.
  - ends: [modem, isp]
    delay: 10ms
    queue: 50
    forward: {rate: 2mbit}
    reverse: {rate: 20mbit}
  - isp server
