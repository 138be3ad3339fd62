# A network from a file, with delays from its coordinates. Topology Zoo's files are read the same way.
name: map

graph:
  file: data/cities.gml
  default_rate: 1Gbit
  sites: { at: [Lisbon, Madrid, Paris, Vienna], clients: 2, link: { delay: 1ms } }

nodes:
  web: { role: origin }
links:
  hosting: { between: [web, Helsinki], delay: 1ms }

workload: { kind: zipf, objects: 2000, rate: 200/s, warmup: 2s, duration: 5s }

sweep:
  protocol: [standalone, icp]
