# Real nginx as a cache, against cachebed's proxy in the same place. Needs `nginx` on the PATH.
name: nginx

nodes:
  web:  { role: origin }
  site: { role: lan }
  user: { role: client }
  ours: { role: proxy, capacity: 64MiB }
  nginx:
    role: host
    acts_as: proxy
    command: [nginx, -e, stderr, -p, "{{ dir }}", -c, nginx.conf]
    files:
      nginx.conf: |
        daemon off;
        pid nginx.pid;
        events {}
        http {
          access_log off;
          client_body_temp_path tmp; proxy_temp_path tmp;
          fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
          proxy_cache_path cache keys_zone=objects:8m max_size=64m;
          upstream web { server {{ address.web }}:{{ http_port }}; keepalive 64; }
          server {
            listen {{ proxy_port }};
            location / {
              proxy_pass http://web;
              proxy_http_version 1.1;
              proxy_set_header Connection "";
              proxy_cache objects;
              proxy_cache_lock on;
              # This is how the client learns who had the body.
              add_header X-Cache $upstream_cache_status;
            }
          }
        }

links:
  backbone: { between: [web, site], delay: 30ms }
  ports:    { between: [[user, ours, nginx], site] }

workload: { kind: zipf, objects: 500, alpha: 0.8, size: 8KiB, rate: 200/s, warmup: 1s, duration: 3s }

sweep:
  nodes.user.via: [ours, nginx]

expect:
  - errors == 0
