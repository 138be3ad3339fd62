# Three levels of caches, of which one regional parent fails for a while.
name: hierarchy

nodes:
  web:      { role: origin, service_time: 5ms }
  core:     { role: router }
  region:   { role: router }
  national: { role: proxy, capacity: 64MiB }
  regional: { role: proxy, count: 2, capacity: 16MiB, parents: national }
  local:    { role: proxy, count: 4, capacity: 2MiB, parents: regional }
  users:    { role: client, count: 4 }

links:
  backbone: { between: [web, core], delay: 60ms }
  top:      { between: [national, core], delay: 1ms }
  trunk:    { between: [region, core], delay: 10ms }
  middle:   { between: [regional, region], delay: 1ms }
  bottom:   { between: [local, region], delay: 3ms }
  access:   { between: [users, local] }

workload:
  kind: zipf
  objects: 3000
  rate: 200/s
  warmup: 4s
  duration: 10s

events:
  - { at: 7s, node: regional1, action: kill }
  - { at: 11s, node: regional1, action: start }

sweep:
  protocol: [icp, { name: icp, timeout: 100ms }, carp, summary-cache]

expect:
  - errors == 0
