# Bestavros, "WWW Traffic Reduction and Load Balancing through Server-Based Caching", equation 10:
# how much of 10 servers' traffic one proxy of 36 MB takes. For `--runtime sim`.
#
# The paper's: those two figures, and for each server 2,018 documents of 50 MB in all, a Zipf slope
# of 0.95 and 3,218 requests a day.
# Stand-ins: documents of one size, one ranking over all servers, and a log of a week. The equation
# itself takes popularity to be exponential, which no workload here is.
name: bestavros-10-servers-full

nodes:
  web:   { role: origin, count: 10 }
  core:  { role: router }
  cache: { role: proxy, capacity: 36MB }
  users: { role: client }

links:
  hosting:  { between: [web, core] }
  backbone: { between: [core, cache], delay: 20ms }
  access:   { between: [users, cache] }

protocol: { name: dissemination, period: 7d, history: 7d, share: 100% }

workload:
  kind: zipf
  objects: 20180
  alpha: 0.95
  size: 25kB
  rate: 32180/1d
  warmup: 169h
  duration: 1d

repeats: 3

expect:
  - errors == 0
