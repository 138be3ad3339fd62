# Bestavros, "WWW Traffic Reduction and Load Balancing through Server-Based Caching", figure 7: the
# bytes × hops that dissemination saves. The small form of bestavros-full.yaml.
#
# The paper's: a Zipf slope of 0.95, documents of 25 kB on average, 4% and 10% of the data, a log
# four periods long, and proxies at any inner node.
# Stand-ins: a binary tree with an equally busy client at each router, a tenth of the documents and
# all of one size, and four seconds for a week.
name: bestavros

graph:
  kind: tree
  depth: 4
  link: { delay: 5ms }
  sites: all

nodes:
  web: { role: origin }
links:
  hosting: { between: [web, r1], delay: 5ms }

workload:
  kind: zipf
  objects: 200
  alpha: 0.95
  size: 25kB
  rate: 100/s
  warmup: 17s
  duration: 12s

sweep:
  protocol:
    - direct
    - &paper { name: dissemination, period: 4s, history: 16s, amount: 500kB, proxies: 16 }
    - { <<: *paper, proxies: 4 }
    - { <<: *paper, amount: 200kB }

expect:
  - errors == 0
