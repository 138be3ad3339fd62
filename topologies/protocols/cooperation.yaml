# Every way for eight sites to share their caches, on pages with images.
name: cooperation

nodes:
  web:   { role: origin, service_time: 5ms }
  core:  { role: router }
  site:  { role: lan, count: 8 }
  cache: { role: proxy, count: 8, capacity: 8MiB }
  users: { role: client, count: 8 }

links:
  backbone: { between: [web, core], delay: 50ms, rate: 100Mbit }
  uplink:   { between: [site, core], delay: 3ms, rate: 100Mbit }
  caches:   { between: [cache, site] }
  access:   { between: [users, site] }

workload:
  kind: sessions
  objects: 4000
  image_gap: 0s
  rate: 150/s
  warmup: 10s
  duration: 10s

sweep:
  protocol: [standalone, icp, carp, summary-cache, multicast, sdp]

expect:
  - errors == 0
