# Every key that concerns LANs, directions, bad links and a node's own files.
ipv6: true
seed: 0
routing: {multipath: true}
nodes:
  office: {kind: switch, subnet: 192.168.1.0/24}
  annex: {kind: switch}
  lab: {kind: switch}
  pc: {kind: host}
  dhcp: {kind: host, addressing: manual}
  gw: {announce: [0.0.0.0/0, "2001:db8::/32"]}
  r2:
  web: {kind: host, files: {/etc/motd: ./motd}, private: [/run, /tmp/], env: {PORT: 80}}
  box: {kind: host, image: busybox}
links:
  - pc office
  - {ends: [annex, r2], cost: 3}
  - {ends: [gw, office], addresses: [192.168.1.1/24, none], macs: [02:00:00:00:00:01, auto]}
  - office annex
  - dhcp annex
  - dhcp lab
  - r2 lab
  - box lab
  - {ends: [gw, r2], rate: 1mbit, queue: 9, reverse: {trace: lte.up, loss: 1%}}
  - {ends: [r2, web], addresses: [auto, 172.16.0.1/30], loss: 2%, burst: 5, duplicate: 1%, corrupt: 0.1%, reorder: 5%, offload: false, forward: {loss: 0}}
  - {ends: [gw, r2], delay: 20ms, jitter: 5ms, keep-order: true, trace: lte.up, reverse: {trace: none, keep-order: false}}
defaults:
  node: {private: [/run], env: {LAB: campus}}
  link: {delay: 5ms}
