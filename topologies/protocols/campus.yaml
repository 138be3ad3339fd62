# Four caches on one LAN: multicast with redirects, beside the alternatives to it.
name: campus

nodes:
  web:    { role: origin, service_time: 5ms }
  campus: { role: lan }
  cache:  { role: proxy, count: 4, capacity: 4MiB }
  users:  { role: client, count: 4, via: cache }

links:
  internet: { between: [web, campus], delay: 80ms, rate: 45Mbit }
  racks:    { between: [cache, campus], delay: 500us, rate: 100Mbit }
  desks:    { between: [users, campus], delay: 500us, rate: 100Mbit }

workload:
  kind: sessions
  objects: 1500
  image_gap: 0s
  rate: 100/s
  warmup: 10s
  duration: 10s

sweep:
  protocol:
    - multicast
    - { name: multicast, mode: relay }
    - { name: multicast, mode: client-query }
    - { name: multicast, parallel_origin: true }

expect:
  - errors == 0
