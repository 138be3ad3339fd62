# Every protocol on the network of all-full.yaml, small enough to emulate: seven seconds each, with
# fewer objects, smaller caches and every period cut to 2 s.
name: all

graph:
  kind: tree
  depth: 2
  fanout: 3
  link: { delay: 3ms, rate: 100Mbit }
  sites: { at: leaves, switch: true, proxy: { capacity: 512KiB }, link: { delay: 500us } }

nodes:
  web: { role: origin, count: 2, service_time: 10ms }

links:
  near: { between: [web1, r1], delay: 41ms, rate: 100Mbit }
  far:  { between: [web2, r1], delay: 81ms, rate: 100Mbit }

workload:
  kind: sessions
  objects: 600
  alpha: 0.8
  image_gap: 0s
  regions: { count: 3, affinity: 50% }
  rate: 80/s
  warmup: 4s
  duration: 3s

sweep:
  protocol:
    - standalone
    - direct
    - icp
    - carp
    - summary-cache
    - multicast
    - sdp
    - { name: dissemination, period: 2s }
    - { name: affinity, period: 2s }
    - { name: l5-content, content_every: 2s }
    - { name: l5-workload, content_every: 2s }
    - { name: l5-rtt, content_every: 2s }
    - { name: lb-l5, content_every: 2s }
    - { name: mrt, content_every: 2s, origin_every: 2s }

expect:
  - errors == 0
