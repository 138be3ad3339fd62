# Yang, Wang and Muntz, "Collaborative Web Caching Based on Proxy Affinities", at the size of its
# DEC trace: 16 proxies, and 3.54 million requests in a week. For `--runtime sim`.
#
# All else is as in yang-full.yaml, but that the proxies work together from the fourth day.
name: yang-dec-full

graph:
  kind: random
  count: 16
  degree: 8
  link: { delay: 10ms }
  sites: { at: all, proxy: { connections: per-request, keep_expired: false } }

nodes:
  web: { role: origin, count: 8, max_age: { min: 1d, max: 13d }, changes_every: 7d }

links:
  hosting: { between: [web, [r9, r10, r11, r12, r13, r14, r15, r16]] }

# At this load the rates do not change what the caches come to hold, and warm-up is faster without them.
events:
  - { at: 5d, link: edges, set: { rate: 10Mbit, background: 50%, queue: 1MiB } }
  - { at: 5d, link: [client-links, proxy-links, hosting], set: { rate: 100Mbit } }

workload:
  kind: zipf
  objects: 30000
  alpha: 0.75
  size: { kind: lognormal, median: 4852B, sigma: 1 }
  regions: { count: 8, affinity: 50% }
  rate: 505714/d
  warmup: 5d
  duration: 2d

sweep:
  protocol:
    - { name: summary-cache, first_update: 4d }
    - { name: affinity, period: 4d, min_group: 50, max_group: 70 }
repeats: 3

expect:
  - errors == 0
