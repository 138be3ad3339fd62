# Three sites, each with its own cache, 2 ms from a shared router and 42 ms from the origin.
name: quickstart

nodes:
  web:   { role: origin, service_time: 2ms }
  core:  { role: router }
  site:  { role: lan, count: 3 }
  cache: { role: proxy, count: 3, capacity: 4MiB }
  users: { role: client, count: 3 }

links:
  backbone: { between: [web, core], delay: 40ms, rate: 100Mbit }
  uplink:   { between: [site, core], delay: 2ms, rate: 100Mbit }
  caches:   { between: [cache, site] }
  access:   { between: [users, site] }

workload:
  kind: zipf
  objects: 2000
  alpha: 0.8
  size: 8KiB
  rate: 400/s
  warmup: 2s
  duration: 4s

sweep:
  protocol: [direct, standalone, icp]

expect:
  - errors == 0
