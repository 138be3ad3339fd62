# Yang, Wang and Muntz, "Collaborative Web Caching Based on Proxy Affinities": the 16 proxies of
# yang-dec-full.yaml, small enough to emulate. yang-full.yaml says which parameters are the paper's.
# Here the week is 18 s, with a tenth of the pages and 2,700 requests.
name: yang

graph:
  kind: random
  count: 16
  degree: 8
  link: { delay: 10ms, rate: 10Mbit, background: 50%, queue: 1MiB }
  sites: { at: all, proxy: { connections: per-request, keep_expired: false } }

nodes:
  web: { role: origin, count: 8, max_age: { min: 3s, max: 33s }, changes_every: 18s }

links:
  hosting: { between: [web, [r9, r10, r11, r12, r13, r14, r15, r16]] }

defaults:
  link: { rate: 100Mbit }

workload:
  kind: zipf
  objects: 3000
  alpha: 0.75
  size: { kind: lognormal, median: 4852B, sigma: 1 }
  regions: { count: 8, affinity: 50% }
  rate: 150/s
  warmup: 12s
  duration: 6s

sweep:
  protocol:
    - summary-cache
    - { name: affinity, period: 3s, min_group: 50, max_group: 70 }
repeats: 3

expect:
  - errors == 0
