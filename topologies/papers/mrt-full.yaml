# The thesis on Minimum Response Time (MRT) switching, section 4.4.2: the five layer-5 schemes under
# steady load. For `--runtime sim`.
#
# The thesis's: the network, a connection for each request, the processing times, capacities and
# expiry, the protocols' defaults, evenly spaced requests, the warm-up and the eight hours, the latency
# factors (5 to 125 ms) and the rates (50% to 250% of 2,000 in ten minutes).
# Stand-ins for its NLANR traces: popularity, size and the uncacheable share. The objects just fit
# the four caches together, and each fits TCP's first window, as the thesis's times ignore size.
# It has no timeouts, so ours are long.
name: mrt-full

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
  rate: 2000/10min
  arrivals: constant
  warmup: 30min
  duration: 8h

sweep:
  protocol: [mrt, l5-content, l5-workload, l5-rtt, lb-l5]
  links.chain.delay: [2.5ms, 15ms, 25ms, 37.5ms, 50ms, 62.5ms]
  workload.rate: [1000/10min, 2000/10min, 3000/10min, 4000/10min, 5000/10min]
repeats: 3

expect:
  - errors == 0
