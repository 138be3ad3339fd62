# Dykes, "Cooperative Web Caching Using Server-Directed Proxy Sharing", section 8.3: one server under
# a rising request intensity, with standalone proxies and with SDP. For `--runtime sim`.
#
# The paper's: the sessions of table 6, Zipf's law, a round trip of 207 ms, a service time of 289 ms,
# and intensities from 0.5 to 1.5.
# Stand-ins: the numbers of proxies and objects, and a server with 64 places and no queue.
#
# Intensity is the rate of the standalone proxies' requests, times the service time, over the places.
# The rate below makes that 1 at 289 ms. The sweep varies the service time, so that the requests and
# the caches' warmth are the same at every intensity: 0.5, 0.75, 1, 1.25, 1.5 and 2.
name: dykes-full

nodes:
  web:   { role: origin, concurrency: 64 }
  core:  { role: router }
  cache: { role: proxy, count: 500 }
  users: { role: client, count: 500 }

links:
  hosting: { between: [web, core], delay: 51750us }
  uplink:  { between: [cache, core], delay: 51750us }
  access:  { between: [users, cache] }

workload:
  kind: sessions
  objects: 2000
  alpha: 1
  image_gap: 0s
  rate: 151/s
  warmup: 60s
  duration: 40s

sweep:
  protocol: [standalone, sdp]
  nodes.web.service_time: [145ms, 217ms, 289ms, 361ms, 434ms, 578ms]
repeats: 3

expect:
  - errors == errors_by_kind.refused
