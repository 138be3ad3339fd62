# Large objects queue for a backbone that is busy most of the time.
name: agreement-bandwidth

nodes:
  web:   { role: origin }
  core:  { role: router }
  cache: { role: proxy, count: 2, capacity: 8MiB }
  users: { role: client, count: 2 }

links:
  backbone: { between: [web, core], delay: 10ms, rate: 4Mbit, queue: 1s }
  uplink:   { between: [cache, core], delay: 2ms, rate: 20Mbit }
  access:   { between: [users, cache], delay: 1ms, rate: 50Mbit }

workload:
  kind: zipf
  objects: 200
  alpha: 0.7
  size: { kind: lognormal, median: 48KiB, sigma: 0.8, max: 512KiB }
  rate: 8/s
  warmup: 1s
  duration: 7s

sweep:
  protocol: [standalone, icp]
