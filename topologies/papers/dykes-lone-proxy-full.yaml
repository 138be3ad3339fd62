# Dykes, "Cooperative Web Caching Using Server-Directed Proxy Sharing", section 3: the hit ratio at
# which a lone proxy tops out, however large it is. For `--runtime sim`.
#
# The paper's: the sessions of table 6, Zipf's law, and a cache that starts empty and never fills.
# Stand-ins: 200,000 requests, and the number of objects in the Web, which is swept for want of a figure.
name: dykes-lone-proxy-full

nodes:
  web:   { role: origin }
  cache: { role: proxy }
  users: { role: client }

links:
  internet: { between: [web, cache], delay: 103500us }
  access:   { between: [users, cache] }

workload:
  kind: sessions
  alpha: 1
  image_gap: 0s
  rate: 5/s
  duration: 6.5h

sweep:
  nodes.cache.capacity: [32MiB, 512MiB, 1TiB]
  workload.objects: [1000000, 100000000]
repeats: 3

expect:
  - errors == 0
