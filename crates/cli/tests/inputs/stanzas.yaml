# With the format-1 fixture, these have every kind of stanza, so that each can be held to the schema.
- graph:
    file: data/cities.gml
    components: all
    names: label
    link: { delay: 1ms }
    sites: { at: all, client: { timeout: 1s }, proxy: { eviction: lru }, link: { delay: 1ms } }
  defaults: { proxy: {}, origin: {}, switch: {}, router: {}, lan: {}, host: {} }
  nodes:
    web: { role: origin }
    edge: { role: switch }
    box: { role: host, command: [x], acts_as: proxy, ready: { port: 1 }, files: { a: { from: data/cities.gml } } }
  links: { hosting: { between: [[web, box], Paris] } }
  workload:
    file: data/access.log
    rate: 1/s
    arrivals: poisson
    clients: hash
    origins: host
    format: csv
    dates: day-first
    fields: { url: path }
- graph: { kind: star, count: 2, sites: all }
  nodes: { web: { role: origin } }
  links: { hosting: { between: [web, r1] } }
  workload: { kind: sessions, rate: 1/s, duration: 1s, size: { kind: pareto, shape: 1, min: 1B, max: 2B } }
- graph: { kind: tree, depth: 1 }
- graph: { kind: random, count: 4 }
- graph: { kind: transit-stub, delays: { in_stub: 1ms } }
