# Yang, Wang and Muntz, "Collaborative Web Caching Based on Proxy Affinities": affinity groups
# against Summary Cache, over a week. For `--runtime sim`.
#
# The paper's: 16, 546 and 2,000 proxies, one to a subnet; a random graph of 10 Mbit links, half
# taken by other traffic; 100 Mbit subnets; caches that never fill; log-normal sizes with a mean of
# 8 KB; pages that last 7 days on average; updates at 10%, with 8 bits an object; groups of 50 to 70;
# beta of 0.005%. Zipf's law with 0.75 over 30,000 pages comes near its table 2.
#
# Stand-ins: 70,000 requests, a fiftieth of its DEC or ClarkNet trace; eight regions, each with half
# of its requests to favourites of its own; eight origins; the degree, delay and queue of the graph;
# a connection for each request; a clustering every day.
name: yang-full

graph:
  kind: random
  count: 16
  degree: 8
  link: { delay: 10ms, rate: 10Mbit, background: 50%, queue: 1MiB }
  sites: { at: all, proxy: { connections: per-request } }

nodes:
  web: { role: origin, count: 8, max_age: { min: 1d, max: 13d }, changes_every: 7d }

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
  objects: 30000
  alpha: 0.75
  size: { kind: lognormal, median: 4852B, sigma: 1 }
  regions: { count: 8, affinity: 50% }
  rate: 10000/d
  warmup: 6d
  duration: 1d

sweep:
  graph.count: [16, 546, 2000]
  protocol:
    # One update from each of 2,000 proxies is four million messages, so most of warm-up has none.
    - { name: summary-cache, first_update: 5d }
    - { name: affinity, period: 1d, min_group: 50, max_group: 70 }
repeats: 3

expect:
  - errors == 0
