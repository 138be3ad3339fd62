# Requests pass through layer-5 switches. No two caches are equally far from a switch, since only
# noise would choose between them, and the periodic messages are frequent enough for so short a run.
name: agreement-switches

nodes:
  web:   { role: origin, service_time: 10ms }
  core:  { role: router }
  gate:  { role: switch, count: 3 }
  cache: { role: proxy, count: 3, capacity: 1MiB, service_time: 10ms, slowdown: 50% }
  users: { role: client, count: 3 }

links:
  backbone: { between: [web, core], delay: 150ms }
  uplink1:  { between: [gate1, core], delay: 5ms }
  uplink2:  { between: [gate2, core], delay: 20ms }
  uplink3:  { between: [gate3, core], delay: 50ms }
  caches:   { between: [cache, gate], delay: 5ms }
  access:   { between: [users, gate], delay: 40ms }

protocol: { name: mrt, query_every: 50ms, content_every: 250ms, filter_size: 2KiB }

workload:
  kind: zipf
  objects: 300
  alpha: 0.8
  size: 8KiB
  # Messages flow until the last answer, so that must not be what ends the trial.
  rate: [{ at: 0s, rate: 120/s }, { at: 3.5s, rate: 0/s }]
  warmup: 1s
  duration: 3.5s

sweep:
  protocol.name: [l5-content, l5-workload, l5-rtt, lb-l5, mrt]
