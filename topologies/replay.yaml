# Replays a web server's log. For your own: --set workload.file=/path/to/access.log.gz
name: replay

graph:
  kind: line
  count: 2
  link: { delay: 5ms }
  sites: all

nodes:
  web: { role: origin }
links:
  hosting: { between: [web, r1], delay: 40ms }

workload:
  kind: trace
  file: data/access.log
  speed: 10
  max_gap: 5s
  limit: 10000
  clients: subnet
  pages: true

sweep:
  protocol: [direct, standalone]
