# Latency is all round trips. There are switches and a LAN, so that any protocol has what it needs.
name: agreement-delay

nodes:
  web:    { role: origin, service_time: 10ms }
  core:   { role: router }
  campus: { role: lan }
  cache:  { role: proxy, count: 3, capacity: 1MiB }
  gate:   { role: switch, count: 3 }
  users:  { role: client, count: 3, via: cache }

links:
  backbone: { between: [web, core], delay: 150ms }
  uplink:   { between: [campus, core], delay: 10ms }
  caches:   { between: [cache, campus], delay: 30ms }
  gates:    { between: [gate, campus], delay: 10ms }
  access:   { between: [users, gate], delay: 10ms }

workload: { kind: zipf, objects: 300, alpha: 0.8, size: 8KiB, rate: 100/s, warmup: 1s, duration: 3s }

sweep:
  protocol:
    - direct
    - standalone
    - icp
    - carp
    - summary-cache
    - multicast
    - sdp
    # With their default periods, these would do nothing in so short a run.
    - { name: dissemination, period: 700ms, history: 4s, share: 50% }
    - { name: affinity, period: 1200ms, alpha: 1% }
