# One point of mrt-full.yaml, from the thesis on Minimum Response Time (MRT) switching, in about
# two minutes of emulation: a latency factor of 75 ms, at 100% intensity.
#
# The network, processing times, rate and the protocols' defaults are the thesis's. The requests are
# a stand-in, with a tenth of the full form's objects so that eight minutes warm the caches.
name: mrt
time_scale: 20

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
  objects: 2000
  alpha: 0.8
  size: 12KiB
  uncacheable: 10%
  rate: 2000/10min
  arrivals: constant
  warmup: 3min
  duration: 5min

sweep:
  protocol: [mrt, l5-content, l5-workload, l5-rtt, lb-l5]

expect:
  - errors == 0
