# Yang, Wang and Muntz, "Collaborative Web Caching Based on Proxy Affinities": the 16 proxies of
# yang-full.yaml, small enough to emulate. That file says which parameters are the paper's. Here its
# week is 18 s, with a tenth of the pages and 2,700 requests.
name: yang

graph:
  kind: random
  count: 16
  degree: 8
  link: { delay: 10ms, rate: 10Mbit, background: 50%, queue: 1MiB }
  sites: { at: all, proxy: { connections: per-request } }

nodes:
  web: { role: origin, count: 8, max_age: { min: 3s, max: 33s }, changes_every: 18s }

links:
  hosting1: { between: [web1, r9] }
  hosting2: { between: [web2, r10] }
  hosting3: { between: [web3, r11] }
  hosting4: { between: [web4, r12] }
  hosting5: { between: [web5, r13] }
  hosting6: { between: [web6, r14] }
  hosting7: { between: [web7, r15] }
  hosting8: { between: [web8, r16] }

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
