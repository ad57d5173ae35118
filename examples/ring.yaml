# Five routers in a ring. n1 reaches n4 through n5; after
# "emu link n1 n5 down" it goes the long way, through n2 and n3.
name: ring

# A link with no cost costs 1.
links:
  - n1 n2
  - n2 n3
  - n3 n4
  - n4 n5
  - n5 n1
