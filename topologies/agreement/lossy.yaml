# Both of the backbone's directions lose packets, so that TCP's repairs make up much of the latency.
name: agreement-lossy

nodes:
  web:   { role: origin }
  core:  { role: router }
  cache: { role: proxy, count: 3, capacity: 4MiB }
  users: { role: client, count: 3 }

links:
  backbone: { between: [web, core], delay: 40ms, loss: 3% }
  uplink:   { between: [cache, core], delay: 5ms, jitter: 1ms }
  access:   { between: [users, cache], delay: 2ms }

workload: { kind: zipf, objects: 5000, alpha: 0.8, size: 16KiB, rate: 120/s, warmup: 1s, duration: 7s }

sweep:
  protocol: [standalone, icp]
