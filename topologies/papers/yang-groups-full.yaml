# Yang, Wang and Muntz, "Collaborative Web Caching Based on Proxy Affinities": the threshold beta and
# the size of groups, at 546 proxies. For `--runtime sim`.
#
# The network and the stand-ins are those of yang-full.yaml. The values of beta and the groups of 50 to 70
# are the paper's; the other sizes are ours. Beta tells pages apart only at proxies with over 1/beta
# requests, so the rate is a hundred times that file's, and a trial takes long.
name: yang-groups-full

graph:
  kind: random
  count: 546
  degree: 8
  link: { delay: 10ms, rate: 10Mbit, background: 50%, queue: 1MiB }
  sites: { at: all, proxy: { connections: per-request } }

nodes:
  web: { role: origin, count: 8, max_age: { min: 1d, max: 13d }, changes_every: 7d }

links:
  hosting1: { between: [web1, r9] }
  hosting2: { between: [web2, r10] }
  hosting3: { between: [web3, r11] }
  hosting4: { between: [web4, r12] }
  hosting5: { between: [web5, r13] }
  hosting6: { between: [web6, r14] }
  hosting7: { between: [web7, r15] }
  hosting8: { between: [web8, r16] }

defaults:
  link: { rate: 100Mbit }

workload:
  kind: zipf
  objects: 30000
  alpha: 0.75
  size: { kind: lognormal, median: 4852B, sigma: 1 }
  regions: { count: 8, affinity: 50% }
  rate: 1000000/d
  warmup: 6d
  duration: 1d

sweep:
  protocol:
    - { name: affinity, period: 1d, min_group: 10, max_group: 30 }
    - { name: affinity, period: 1d, min_group: 50, max_group: 70 }
    - { name: affinity, period: 1d, min_group: 110, max_group: 130 }
  protocol.beta: [0.005%, 0.01%, 0.05%]
repeats: 3

expect:
  - errors == 0
