# Dykes, "Cooperative Web Caching Using Server-Directed Proxy Sharing", section 3: the hit ratio at
# which a lone proxy tops out, however large it is. The small form of dykes-lone-proxy-full.yaml.
#
# The paper's: the sessions of table 6, Zipf's law, and a cache that starts empty and never fills.
# Stand-ins: 12,000 requests, and the number of objects in the Web.
name: dykes-lone-proxy

nodes:
  web:   { role: origin }
  cache: { role: proxy }
  users: { role: client }

links:
  internet: { between: [web, cache], delay: 103500us }
  access:   { between: [users, cache] }

workload:
  kind: sessions
  objects: 1000000
  alpha: 1
  image_gap: 0s
  rate: 100/s
  duration: 70s

sweep:
  nodes.cache.capacity: [2MiB, 32MiB, 1TiB]
time_scale: 2

expect:
  - errors == 0
