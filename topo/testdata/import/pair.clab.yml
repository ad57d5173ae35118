name: two routers
topology:
  defaults: {image: example/router:1}
  nodes:
    a:
      exec: [touch /ran]
    b:
  links:
    - {endpoints: ["a:e1-1", "b:e1-1"], mtu: 9000}
    - type: veth
      endpoints: [{node: a, interface: e2}, {node: b, interface: e2}]
    - endpoints: ["a:e3", "host:a-e3"]
    - {type: dummy, endpoint: {node: b, interface: d}}
