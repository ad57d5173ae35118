# A ring in which B runs BIRD in place of emu's daemon. It needs Debian's bird2.
name: bird
routing: {protocol: rip, infinity: 16}
nodes:
  A:
  B:
    daemon: none
    # The neighbour file's folder is the node's own, and goes with the lab.
    run: bird -f -c bird.conf -s "$(dirname "$EMU_NEIGHBOURS")/bird.ctl"
  C:
  D:
links:
  # BIRD looks for its neighbours on an interface's subnet.
  - {ends: [A, B], subnet: 192.168.1.0/30}
  - {ends: [B, C], subnet: 192.168.2.0/30}
  - C D
  - D A
