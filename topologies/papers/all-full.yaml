# Every protocol, with its default options, on one network for two hours. For `--runtime sim`.
#
# No paper did this, so no parameter is a paper's but Dykes's mix of pages and objects. Nine sites
# lie in three regions, each site behind a layer-5 switch. Proxies are at most 28 ms apart, which is
# inside every protocol's timeout, and 96 and 176 ms from the two origins, there and back.
name: all-full

graph:
  kind: tree
  depth: 2
  fanout: 3
  link: { delay: 3ms, rate: 100Mbit }
  sites: { at: leaves, switch: true, proxy: { capacity: 6MiB }, link: { delay: 500us } }

nodes:
  web: { role: origin, count: 2, service_time: 10ms }

links:
  near: { between: [web1, r1], delay: 41ms, rate: 100Mbit }
  far:  { between: [web2, r1], delay: 81ms, rate: 100Mbit }

workload:
  kind: sessions
  objects: 8000
  alpha: 0.8
  image_gap: 0s
  regions: { count: 3, affinity: 50% }
  rate: 2/s
  warmup: 1h
  duration: 1h

sweep:
  protocol:
    - standalone
    - direct
    - icp
    - carp
    - summary-cache
    - multicast
    - sdp
    - dissemination
    - affinity
    - l5-content
    - l5-workload
    - l5-rtt
    - lb-l5
    - mrt
repeats: 3

expect:
  - errors == 0
