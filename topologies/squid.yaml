# Real Squid and cachebed's proxy as ICP siblings. Needs `squid` on the PATH.
name: squid

nodes:
  web:   { role: origin }
  core:  { role: router }
  ours:  { role: proxy, capacity: 64MiB }
  users: { role: client, count: 2, via: [ours, squid] }
  squid:
    role: host
    acts_as: proxy
    command: [squid, -N, -d1, -f, "{{ dir }}/squid.conf"]
    files:
      squid.conf: |
        http_port 0.0.0.0:{{ proxy_port }}
        icp_port {{ icp_port }}
        udp_incoming_address 0.0.0.0
        http_access allow all
        icp_access allow all
        cache_peer {{ address.ours }} sibling {{ proxy_port }} {{ icp_port }} no-digest no-netdb-exchange
        cache_mem 64 MB
        # Left alone, Squid skips its peers when the origin seems near.
        minimum_direct_rtt 0
        minimum_direct_hops 0
        icp_query_timeout 2000
        visible_hostname {{ name }}
        dns_nameservers 127.0.0.1
        pinger_enable off
        pid_filename none
        netdb_filename none
        access_log none
        cache_log /dev/null
        coredump_dir {{ dir }}

links:
  backbone:   { between: [web, core], delay: 30ms }
  our-port:   { between: [ours, core], delay: 1ms }
  squid-port: { between: [squid, core], delay: 1ms }
  access:     { between: [users, core] }

protocol: icp

workload: { kind: zipf, objects: 500, alpha: 0.8, size: 8KiB, rate: 200/s, warmup: 1s, duration: 3s }

expect:
  - errors == 0
