# Three regions of two routers, each joined to both others. A cost is also a delay in milliseconds.
name: regions
links:
  - london paris 4
  - boston denver 20
  - tokyo osaka 3
  # Between the regions.
  - london boston 35
  - denver tokyo 50
  - osaka paris 110
