# Yang, Wang and Muntz, "Collaborative Web Caching Based on Proxy Affinities": affinity groups
# against Summary Cache, at the size of its L trace. For `--runtime sim`.
#
# The paper's: 546 proxies, one to a subnet, and 10 million requests in 100 days; a random graph of
# 10 Mbit links, half taken by other traffic; 100 Mbit subnets; caches that keep a page until it is
# obsolete, which is 7 days on average; log-normal sizes with a mean of 8 KB; updates at 10%, with 8
# bits an object; groups of 50 to 70; beta of 0.005%. Zipf's law with 0.75 over 30,000 pages comes
# near its table 2.
#
# Stand-ins: eight regions, each with half of its requests to favourites of its own; eight origins;
# the degree, delay and queue of the graph; a connection for each request. Under both protocols the
# proxies work alone until the first copies have all expired, and then together for a day of warm-up.
name: yang-full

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
  duration: 83d

sweep:
  protocol:
    - { name: summary-cache, first_update: 16d }
    - { name: affinity, period: 16d, min_group: 50, max_group: 70 }
repeats: 3

expect:
  - errors == 0
