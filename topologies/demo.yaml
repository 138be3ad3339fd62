# Two bare hosts and a router, to try things on by hand:
#   cachebed up topologies/demo.yaml
#   cachebed exec demo b -- iperf3 -s -D
#   cachebed exec demo a -- iperf3 -c b
name: demo

nodes:
  a:    { role: host }
  core: { role: router }
  b:    { role: host }

links:
  access:   { between: [a, core], delay: 1ms }
  backbone: { between: [core, b], delay: 10ms, rate: 50Mbit }
