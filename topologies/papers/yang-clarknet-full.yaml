# Yang, Wang and Muntz, "Collaborative Web Caching Based on Proxy Affinities", at the size of its
# ClarkNet trace: 2,000 proxies, one server, and 3.3 million requests in 18 days. For `--runtime sim`.
#
# All else is as in yang-full.yaml.
name: yang-clarknet-full

graph:
  kind: random
  count: 2000
  degree: 8
  link: { delay: 10ms }
  sites: { at: all, proxy: { connections: per-request, keep_expired: false } }

nodes:
  web: { role: origin, max_age: { min: 1d, max: 13d }, changes_every: 7d }

links:
  hosting: { between: [web, r9] }

# At this load the rates do not change what the caches come to hold, and warm-up is faster without them.
events:
  - { at: 17d, link: edges, set: { rate: 10Mbit, background: 50%, queue: 1MiB } }
  - { at: 17d, link: [client-links, proxy-links, hosting], set: { rate: 100Mbit } }

workload:
  kind: zipf
  objects: 30000
  alpha: 0.75
  size: { kind: lognormal, median: 4852B, sigma: 1 }
  regions: { count: 8, affinity: 50% }
  rate: 183333/d
  warmup: 17d
  duration: 1d

sweep:
  protocol:
    - { name: summary-cache, first_update: 16d }
    - { name: affinity, period: 16d, min_group: 50, max_group: 70 }
repeats: 3

# Under summary-cache a few requests time out while they try one stale claim after another.
expect:
  - errors == errors_by_kind.timeout
  - errors < 100
