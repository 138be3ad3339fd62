# Yang, Wang and Muntz, "Collaborative Web Caching Based on Proxy Affinities", figure 5: the threshold
# beta and the size of groups, on the first 18 days of yang-full.yaml. For `--runtime sim`.
#
# The values of beta and the groups of 50 to 70 are the paper's; the other sizes are ours. A proxy has
# had about 2,900 requests when it reports, so the two lower values of beta both admit every page.
name: yang-groups-full

graph:
  kind: random
  count: 546
  degree: 8
  link: { delay: 10ms }
  sites: { at: all, proxy: { connections: per-request, keep_expired: false } }

nodes:
  web: { role: origin, count: 8, max_age: { min: 1d, max: 13d }, changes_every: 7d }

links:
  hosting: { between: [web, [r9, r10, r11, r12, r13, r14, r15, r16]] }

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
  rate: 100000/d
  warmup: 17d
  duration: 1d

sweep:
  protocol:
    - { name: affinity, period: 16d, min_group: 10, max_group: 30 }
    - { name: affinity, period: 16d, min_group: 50, max_group: 70 }
    - { name: affinity, period: 16d, min_group: 110, max_group: 130 }
  protocol.beta: [0.005%, 0.01%, 0.05%]
repeats: 3

expect:
  - errors == 0
