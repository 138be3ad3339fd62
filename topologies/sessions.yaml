# Web pages with their images on a generated internetwork: does cooperation shorten page loads?
name: sessions

graph:
  kind: transit-stub
  transit_size: 2
  stubs_per_transit: 1
  stub_size: 2
  sites: { at: stubs, proxy: { capacity: 16MiB } }

nodes:
  web: { role: origin, service_time: 5ms }
links:
  hosting: { between: [web, r1], delay: 60ms }

workload:
  kind: sessions
  objects: 2000
  image_gap: 0s
  regions: { count: 2, affinity: 50% }
  rate: 100/s
  warmup: 3s
  duration: 6s

sweep:
  protocol: [standalone, icp]
