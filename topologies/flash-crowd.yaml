# A crowd rushes to five new objects on an origin that can serve 400 requests a second.
name: flash-crowd

graph:
  kind: star
  count: 5
  link: { delay: 10ms }
  sites: leaves

nodes:
  web: { role: origin, service_time: 20ms, concurrency: 8 }
links:
  hosting: { between: [web, r1], delay: 20ms }

workload:
  kind: zipf
  objects: 5000
  size: { kind: lognormal, median: 6KiB, sigma: 1, max: 1MiB }
  rate: 80/s
  flash_crowds:
    - { at: 3s, duration: 4s, ramp: 1s, rate: 600/s, objects: 5 }
  warmup: 1s
  duration: 8s

sweep:
  protocol: [direct, standalone]
