# The thesis on Minimum Response Time (MRT) switching, section 4.4.1: a day of its raw trace. For
# `--runtime sim`.
#
# All is as in mrt-full.yaml but the requests. They come at random, and their rate swings between the
# trace's least and most, 950 and 2,950 in ten minutes, with its peak at eleven.
name: mrt-day-full

defaults:
  client: { connections: per-request, timeout: 15min }
  switch: { connections: per-request, timeout: 5min }
  proxy:  { connections: per-request, timeout: 5min }

nodes:
  web:
    role: origin
    service_time: 150ms
    reply_time: 150ms
    slowdown: 100%
    max_age: { min: 3h, max: 24h }
  cache:
    role: proxy
    count: 4
    capacity: 64MiB
    service_time: 250ms
    disk_time: 100ms
    reply_time: 150ms
    relay_time: 50ms
    slowdown: 100%
  gate:  { role: switch, count: 4 }
  users: { role: client, count: 4 }

# The thesis gives round trips, and these are one way: `chain` is half of its latency factor.
links:
  access: { between: [users, gate], delay: 65ms }
  local:  { between: [cache, gate] }
  chain:  { between: [[gate1, gate2, gate3], [gate2, gate3, gate4]], delay: 37.5ms }
  bypass: { between: [gate, web], delay: 150ms }
  misses: { between: [cache, web], delay: 150ms }

workload:
  kind: zipf
  objects: 20000
  alpha: 0.8
  size: 12KiB
  uncacheable: 10%
  rate: 1950/10min
  daily: { swing: 51%, peak: 11h }
  warmup: 30min
  duration: 24h

sweep:
  protocol: [mrt, l5-content, l5-workload, l5-rtt, lb-l5]
  links.chain.delay: [2.5ms, 37.5ms, 62.5ms]
repeats: 3

expect:
  - errors == 0
