# A whole experiment in one container. WORK is the folder with the experiment and, later, its results.
services:
  cachebed:
    build: .
    command: [run, topologies/quickstart.yaml]
    volumes:
      - ${WORK:-..}:/work
    network_mode: none
    read_only: true
    cap_drop: [ALL]
    cap_add:
      - SYS_ADMIN # namespaces and mounts
      - NET_ADMIN # links and routes
      - NET_RAW # the wire's packet socket
      - DAC_OVERRIDE # results in a folder that belongs to another user
    security_opt:
      - no-new-privileges:true
      - apparmor:unconfined # Docker's profile forbids all mounts
