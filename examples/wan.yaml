# Four sites, with every setting that a link can have. Settings apply to both
# directions, and delays are one-way.
name: wan

routing:
  protocol: babel
  interval: 500ms   # a silent neighbour is dropped after three of these

# Optional. With this list, a misspelt name in a link is an error.
nodes: [london, paris, newyork, ship]

links:
  # With no cost, a link costs its delay in milliseconds.
  - {ends: [london, paris], delay: 4ms, rate: 100mbit}
  - {ends: [london, newyork], delay: 35ms, jitter: 1ms, rate: 50mbit}
  - {ends: [paris, newyork], delay: 42ms, rate: 50mbit}

  # A parallel link: a tunnel that its high cost keeps in reserve.
  - {ends: [london, paris], cost: 30, delay: 9ms, rate: 10mbit, mtu: 1400}

  # A satellite hop: far, lossy and narrow, with room for 50 waiting packets.
  - ends: [newyork, ship]
    delay: 280ms
    jitter: 10ms
    loss: 1%
    rate: 2mbit
    queue: 50
