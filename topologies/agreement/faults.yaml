# A proxy dies and comes back, another freezes, and the backbone slows down.
name: agreement-faults

nodes:
  web:   { role: origin }
  core:  { role: router }
  cache: { role: proxy, count: 3, capacity: 2MiB }
  users: { role: client, count: 3, fallback: true }

links:
  backbone: { between: [web, core], delay: 40ms }
  uplink:   { between: [cache, core], delay: 10ms }
  access:   { between: [users, cache], delay: 5ms }

workload: { kind: zipf, objects: 500, alpha: 0.8, size: 8KiB, rate: 100/s, warmup: 1s, duration: 9s }

events:
  - { at: 2s, node: cache1, action: kill }
  - { at: 4s, node: cache1, action: start }
  - { at: 6s, node: cache2, action: pause }
  - { at: 7s, node: cache2, action: resume }
  - { at: 8s, link: backbone, set: { delay: 80ms } }

sweep:
  protocol: [standalone, icp]
