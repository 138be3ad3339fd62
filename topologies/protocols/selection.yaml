# How should an SDP proxy choose among sites, when half of them slow down midway?
name: selection

nodes:
  web:   { role: origin, service_time: 5ms }
  core:  { role: router }
  east:  { role: proxy, count: 3, capacity: 8MiB }
  west:  { role: proxy, count: 3, capacity: 8MiB }
  easterners: { role: client, count: 3 }
  westerners: { role: client, count: 3 }

links:
  backbone:    { between: [web, core], delay: 60ms, rate: 45Mbit }
  east-uplink: { between: [east, core], delay: 3ms, rate: 10Mbit }
  west-uplink: { between: [west, core], delay: 8ms, rate: 100Mbit }
  east-access: { between: [easterners, east] }
  west-access: { between: [westerners, west] }

workload:
  kind: sessions
  objects: 2000
  image_gap: 0s
  rate: 100/s
  warmup: 8s
  duration: 12s

events:
  - { at: 14s, link: east-uplink, set: { delay: 30ms } }

protocol: { name: sdp }
sweep:
  protocol.select: [ping, hops, latency, hybrid]

expect:
  - errors == 0
