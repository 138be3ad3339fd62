# Malpani, Lorch and Berger, "Making World Wide Web Caching Servers Cooperate": what a hit and a
# redirect cost. The small form of malpani-full.yaml, with fewer loads and closer together.
#
# The paper's: one client and two proxies on one subnet, a 40 ms timeout, a connection for each
# request, and 44 equally popular pages with images.
# Stand-ins: the links, and the pages' sizes and images, which are those of `kind: sessions`.
name: malpani

nodes:
  web:    { role: origin }
  subnet: { role: lan }
  cache:  { role: proxy, count: 2, connections: per-request }
  user:   { role: client, connections: per-request }

links:
  internet: { between: [web, subnet], delay: 100ms, rate: 45Mbit }
  racks:    { between: [cache, subnet], delay: 500us, rate: 10Mbit }
  desk:     { between: [user, subnet], delay: 500us, rate: 10Mbit }

workload:
  kind: sessions
  pages: 100%
  objects: 44
  alpha: 0
  image_gap: 0s
  rate: 10/s
  arrivals: constant
  warmup: 20s
  duration: 15s

sweep:
  protocol: [direct, standalone, multicast]

expect:
  - errors == 0
