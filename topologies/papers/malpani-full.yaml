# Malpani, Lorch and Berger, "Making World Wide Web Caching Servers Cooperate": what a hit, a
# redirect and a miss cost. For `--runtime sim`.
#
# The paper's: one client and two proxies on one subnet, a 40 ms timeout, a connection for each
# request, and 44 equally popular pages with images, loaded 50 times each and one at a time.
# Stand-ins: the links, and the pages' sizes and images, which are those of `kind: sessions`. Among
# a billion pages, every request is a miss.
name: malpani-full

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
  rate: 1/5s
  arrivals: constant
  warmup: 2500s
  duration: 11000s

sweep:
  protocol: [direct, standalone, multicast]
  workload.objects: [44, 1000000000]
repeats: 5

expect:
  - errors == 0
