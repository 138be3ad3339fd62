# Dykes, "Cooperative Web Caching Using Server-Directed Proxy Sharing", section 8.3: one server under
# a rising request intensity, with standalone proxies and with SDP. The small form of dykes-full.yaml.
#
# The paper's: the sessions of table 6, Zipf's law, a round trip of 207 ms, a service time of 289 ms,
# and intensities from 0.5 to 1.5.
# Stand-ins: the numbers of proxies and objects, and a server with 16 places and no queue.
#
# Intensity is the rate of the standalone proxies' requests, times the service time, over the places.
# The three service times make it about 0.5, 1 and 1.5.
name: dykes

nodes:
  web:   { role: origin, concurrency: 16 }
  core:  { role: router }
  cache: { role: proxy, count: 24 }
  users: { role: client, count: 24 }

links:
  hosting: { between: [web, core], delay: 51750us }
  uplink:  { between: [cache, core], delay: 51750us }
  access:  { between: [users, cache] }

workload:
  kind: sessions
  objects: 2000
  alpha: 1
  image_gap: 0s
  rate: 40/s
  warmup: 20s
  duration: 14s

sweep:
  protocol: [standalone, sdp]
  nodes.web.service_time: [145ms, 289ms, 434ms]
time_scale: 2

expect:
  - errors == errors_by_kind.refused
