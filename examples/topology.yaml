# Six routers and nine links. Try:
#
#   sudo emu up examples/topology.yaml
#   sudo emu trace E A          # E D C A, at a cost of 7
#   sudo emu link D E down
#   sudo emu wait
#   sudo emu trace E A          # E F B A, at a cost of 8
#   sudo emu down

# The lab's name. Router A becomes the network namespace demo-A.
name: demo

# Each link is two routers and a cost, and routes take the cheapest path.
# A unit of cost is also a millisecond of delay each way, so a ping from E to A
# takes 14 ms. wan.yaml shows what else a link can have.
links:
  - A B 2
  - A C 2
  - A D 4
  - B C 8
  - B E 10
  - B F 4
  - C D 1
  - D E 4
  - E F 2
