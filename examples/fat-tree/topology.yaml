# A fat tree of four pods, a to d. Each has two edge routers and two aggregation
# routers, so four paths of one cost lead from pod to pod, one through each core router.
name: fat-tree
routing: {multipath: true}
nodes:
  client: {kind: host}
  server: {kind: host}
  core1:
  core2:
  core3:
  core4:
  agg-a1:
  agg-a2:
  edge-a1:
  edge-a2:
  agg-b1:
  agg-b2:
  edge-b1:
  edge-b2:
  agg-c1:
  agg-c2:
  edge-c1:
  edge-c2:
  agg-d1:
  agg-d2:
  edge-d1:
  edge-d2:
links: [
  client edge-a1, server edge-d2,
  # Within a pod, each edge router meets each aggregation router.
  edge-a1 agg-a1, edge-a1 agg-a2, edge-a2 agg-a1, edge-a2 agg-a2,
  edge-b1 agg-b1, edge-b1 agg-b2, edge-b2 agg-b1, edge-b2 agg-b2,
  edge-c1 agg-c1, edge-c1 agg-c2, edge-c2 agg-c1, edge-c2 agg-c2,
  edge-d1 agg-d1, edge-d1 agg-d2, edge-d2 agg-d1, edge-d2 agg-d2,
  # Each core router meets every pod once.
  core1 agg-a1, core1 agg-b1, core1 agg-c1, core1 agg-d1,
  core2 agg-a1, core2 agg-b1, core2 agg-c1, core2 agg-d1,
  core3 agg-a2, core3 agg-b2, core3 agg-c2, core3 agg-d2,
  core4 agg-a2, core4 agg-b2, core4 agg-c2, core4 agg-d2,
  ]
