# Bestavros, "WWW Traffic Reduction and Load Balancing through Server-Based Caching", figures 7 and 8:
# the bytes × hops that dissemination saves. For `--runtime sim`.
#
# The paper's: 2,018 documents of 50 MB in all, a Zipf slope of 0.95, 3,218 requests a day, a change
# every 200 days, a round each week from a month's log, 4% and 10% of the data (2 MB and 5 MB), up
# to 60 proxies at any inner node, most clients some nine hops away, logs of one to five weeks, and
# 26 weeks measured.
# Stand-ins: a binary tree with an equally busy client at each router, and documents of one size.
name: bestavros-full

graph:
  kind: tree
  depth: 8
  link: { delay: 0s }             # bytes × hops do not depend on it, and the run is faster
  sites: all

nodes:
  web: { role: origin, changes_every: 200d }
links:
  hosting: { between: [web, r1] }

workload:
  kind: zipf
  objects: 2018
  alpha: 0.95
  size: 25kB
  rate: 3218/1d
  warmup: 841h                    # five weeks and an hour, so that 26 rounds are measured and not 27
  duration: 182d

sweep:
  protocol:
    - direct
    - &paper { name: dissemination, period: 7d, history: 28d, watch: 1h, amount: 5MB, proxies: 60 }
    - { <<: *paper, proxies: 20 }
    - { <<: *paper, proxies: 5 }
    - { <<: *paper, amount: 2MB }
    - { <<: *paper, history: 7d }
    - { <<: *paper, history: 14d }
    - { <<: *paper, history: 21d }
    - { <<: *paper, history: 35d }
    - { <<: *paper, content: regional }
repeats: 3

expect:
  - errors == 0
