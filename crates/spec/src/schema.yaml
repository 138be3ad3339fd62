# The JSON Schema of experiment files, with four shorthands that schema.rs writes out:
#   about: a description          keys:  an object with these properties and no others
#   is:    a definition's name    words: one of these, in any letter case
# Forms are told apart with `if`, not `oneOf`, so that an editor can say which key is wrong.
$schema: http://json-schema.org/draft-07/schema#
title: cachebed experiment
keys:
  version: { const: 1, default: 1, about: The file's format. }
  name: { is: text, about: Names the results folder and the live lab. }
  seed: { is: whole, default: 1, about: "Repeat k, counted from 0, uses seed + k." }
  time_scale: { type: number, minimum: 0.001, maximum: 1000000, default: 1, about: Runs so many times faster. }
  congestion_control: { type: string, default: cubic, about: For all TCP in the lab. }
  defaults: { is: defaults, about: Keys for every node of a role or every link. }
  graph: { is: graph, about: Routers and links from a generator or a file. }
  nodes:
    about: Nodes and groups by name.
    type: [object, "null"]
    propertyNames: { is: name }
    additionalProperties: { is: node }
  links:
    about: Links and groups of links by name.
    type: [object, "null"]
    propertyNames: { is: name }
    additionalProperties: { is: link-entry }
  protocol:
    about: A protocol's name, or its name and options.
    default: standalone
    if: { type: object }
    then: { is: protocol-options }
    else: { is: protocol-name }
  workload: { is: workload, about: What the clients ask for and when. }
  sweep:
    about: Dotted paths, each with values to try. Every combination is run.
    type: [object, "null"]
    additionalProperties: { type: array, minItems: 1, uniqueItems: true }
  repeats: { is: count, maximum: 10000, default: 1, about: How often each variant is run. }
  events:
    about: Scheduled changes and faults.
    if: { type: [array, "null"] }
    then: { items: { is: event } }
    else: { is: event }
  expect:
    about: Comparisons that every trial must meet, such as errors == 0.
    type: [array, string, "null"]
    pattern: &comparison "[=!]=|[<>]"
    items: { type: string, pattern: *comparison }
if: { not: { required: [graph] } }
then: { required: [nodes, links] }

definitions:
  text: { type: [string, number, boolean] }
  name: { pattern: '^[^-_.][^ -,/:-@\[-^`{-~]*$', maxLength: 200 }
  names: { type: [string, number, array], items: { is: text } }
  whole: { type: integer, minimum: 0 }
  count: { type: integer, minimum: 1 }
  flag: { anyOf: [{ type: boolean }, { words: ["yes", "no", "on", "off"] }] }
  durations:
    if: { type: object }
    then: { required: [min, max], keys: { min: { is: duration }, max: { is: duration } } }
    else: { is: duration }
  protocol-options: { properties: { name: { is: protocol-name } } }

  client:
    keys: &client
      via: { is: names, about: The proxies that the members take in turn. By default the nearest. }
      fallback: { is: flag, default: false, about: Ask the origin when the proxy refuses. }
      connections: &connections { words: [persistent, per-request], default: persistent }
      timeout: { is: duration, default: 30s, about: From a request's scheduled start to its last byte. }
      max_in_flight: { is: count, default: 2048, about: Further visits fail as overload. }
  proxy:
    keys: &proxy
      capacity: { is: size, default: 1GiB, about: Counts body bytes. }
      eviction: { words: [lru, fifo, lfu, gdsf, sieve, s3-fifo], default: lru }
      keep_expired: { is: flag, default: true, about: Whether a copy that has expired stays to be revalidated. }
      siblings: { is: names, about: By default all other proxies with the same parents. }
      parents: { is: names }
      connections: *connections
      timeout: { is: duration, default: 20s, about: How long another server may stay silent. }
      service_time: { is: duration, default: 0s, about: Waited before each HTTP request is looked up. }
      disk_time: { is: duration, default: 0s, about: Waited as well before a hit is answered. }
      reply_time: { is: duration, default: 0s, about: Waited last before a hit is answered. }
      relay_time: { is: duration, default: 0s, about: Waited before an answer from elsewhere is passed on. }
      slowdown: { is: percentage, default: 0%, about: What each other request adds to service_time and disk_time. }
  origin:
    keys: &origin
      service_time: { is: duration, default: 0s, about: Waited before each answer. }
      reply_time: { is: duration, default: 0s, about: Waited after service_time. }
      slowdown: { is: percentage, default: 0%, about: What each other request adds to service_time. }
      concurrency: { is: count, about: With so many requests in progress it answers 503. }
      max_age: { is: durations, about: How long an object stays fresh. By default a year. }
      changes_every: { is: durations, about: How often an object changes. By default never. }
  switch:
    keys: &switch
      via: { is: names, about: The proxy that is used with its siblings. By default the nearest. }
      connections: *connections
      timeout: { is: duration, default: 10s, about: How long a cache may stay silent. }
  host:
    keys: &host
      command: { type: array, minItems: 1, items: { is: text }, about: The program and its arguments. }
      image: { type: string, about: Needed in containers. }
      env: { type: object, additionalProperties: { is: text } }
      files:
        about: Templates by file name.
        type: object
        propertyNames: { is: name }
        additionalProperties:
          if: { type: object }
          then: { required: [from], keys: { from: { type: string } } }
          else: { is: text }
      acts_as: { words: [proxy, origin], about: Makes the host count as one. }
      ready:
        about: What the trial waits for.
        keys: { port: { is: whole, maximum: 65535 }, log: { is: text }, timeout: { is: duration, default: 30s } }
  defaults:
    keys:
      client: { is: client }
      proxy: { is: proxy }
      origin: { is: origin }
      switch: { is: switch }
      router: { keys: {} }
      lan: { keys: {} }
      host: { is: host }
      link: { is: link }
  node:
    type: object
    required: [role]
    properties: &node
      role: { words: [client, proxy, origin, switch, router, lan, host] }
      count: { is: count, about: Makes a group whose members are numbered from 1. }
    allOf:
      - { if: { properties: { role: { words: [client] } } }, then: { keys: { <<: [*node, *client] } } }
      - { if: { properties: { role: { words: [proxy] } } }, then: { keys: { <<: [*node, *proxy] } } }
      - { if: { properties: { role: { words: [origin] } } }, then: { keys: { <<: [*node, *origin] } } }
      - { if: { properties: { role: { words: [switch] } } }, then: { keys: { <<: [*node, *switch] } } }
      - { if: { properties: { role: { words: [host] } } }, then: { keys: { <<: [*node, *host] } } }
      - { if: { properties: { role: { words: [router, lan] } } }, then: { keys: *node } }

  direction:
    keys: &direction
      delay: { is: duration, default: 0s, about: One way. }
      jitter:
        if: { type: object }
        then:
          required: [amount]
          keys: { amount: { is: duration }, distribution: { words: [uniform, normal, pareto], default: uniform } }
        else: { is: duration }
      reorder: { is: flag, default: false, about: Lets jitter reorder packets. }
      loss:
        about: Of each packet independently; or in bursts, by mean and burst or by enter and leave.
        default: 0%
        if: { type: object }
        then:
          keys:
            mean: { is: percentage }
            burst: { type: number, minimum: 1 }
            enter: { is: percentage }
            leave: { is: percentage }
            good: { is: percentage, default: 0% }
            bad: { is: percentage, default: 100% }
        else: { is: percentage }
      rate: { anyOf: [{ is: bit-rate }, { words: [unlimited] }], default: unlimited }
      trace: { type: string, about: A Mahimahi delivery trace in place of rate. }
      queue:
        about: What may wait, as 100 packets, a size or a duration.
        anyOf: [{ type: string, pattern: "^[0-9]+ *[pP](kts|ackets?)?$" }, { is: size }, { is: duration }]
      mtu: { type: [integer, string], minimum: 576, maximum: 9000, pattern: "^[0-9]+ *(B|bytes)?$", default: 1500 }
      background: { is: percentage, default: 0%, about: Steady cross traffic. }
  link:
    keys: &link
      <<: *direction
      forward: { is: direction, about: From the first end to the second. }
      reverse: { is: direction, about: From the second end to the first. }
  link-entry:
    required: [between]
    keys:
      between: { type: array, minItems: 2, maxItems: 2, items: { is: names }, about: Two nodes or groups. }
      <<: *link
  event:
    required: [at]
    keys:
      at: { is: duration, about: From the start of warm-up. }
      link: { is: names }
      set: { is: link }
      node: { is: names }
      action: { words: [cut, restore, kill, start, restart, pause, resume, heal] }
      partition: { type: [array, string], items: { is: names }, about: The sides that are parted. }

  graph:
    type: object
    properties: &graph
      link: { is: link, about: For every edge. }
      sites:
        about: Clients and proxies on the routers.
        if: { type: object }
        then:
          keys:
            at: { is: names, default: all, about: "all, a count, a percentage or names." }
            clients: { is: count, maximum: 10000, default: 1 }
            client: { is: client }
            proxy: { if: { type: object }, then: { is: proxy }, else: { is: flag }, default: true }
            switch: { is: flag, default: false }
            link: { is: link, about: For every link of a site. }
        else: { is: names }
      seed: { is: whole, default: 1, about: For random graphs and sites. }
    if: { required: [kind] }
    then:
      properties: &generator
        <<: *graph
        kind: { words: [star, line, ring, tree, mesh, random, transit-stub] }
      allOf:
        - if: { properties: { kind: { words: [star, line, ring, mesh] } } }
          then: { required: [count], keys: { <<: *generator, count: { is: count } } }
        - if: { properties: { kind: { words: [tree] } } }
          then: { required: [depth], keys: { <<: *generator, depth: { is: count }, fanout: { is: count, default: 2 } } }
        - if: { properties: { kind: { words: [random] } } }
          then: { required: [count], keys: { <<: *generator, count: { is: count }, degree: { type: number, default: 3 } } }
        - if: { properties: { kind: { words: [transit-stub] } } }
          then:
            keys:
              <<: *generator
              transit_domains: { is: count, default: 2 }
              transit_size: { is: count, default: 3 }
              stubs_per_transit: { is: count, default: 2 }
              stub_size: { is: count, default: 3 }
              delays:
                keys:
                  between_transits: { is: duration, default: 30ms }
                  in_transit: { is: duration, default: 10ms }
                  to_stub: { is: duration, default: 5ms }
                  in_stub: { is: duration, default: 1ms }
    else:
      required: [file]
      keys:
        <<: *graph
        file: { type: string, about: GraphML or GML. }
        components: { words: [all, largest], about: Which parts of a disconnected graph to keep. }
        names: { words: [label, id], default: label }
        default_delay: { is: duration }
        default_rate: { is: bit-rate }
        delay_unit: { type: string, about: For delays that are bare numbers. }
        rate_unit: { type: string, about: For rates that are bare numbers. }

  sizes:
    if: { type: object }
    then:
      required: [kind]
      properties: { kind: { words: [lognormal, pareto] } }
      if: { properties: { kind: { words: [pareto] } } }
      then:
        required: [shape, min, max]
        keys: { kind: true, shape: { type: number, minimum: 0.01, maximum: 100 }, min: { is: size }, max: { is: size } }
      else:
        required: [median, sigma]
        keys: { kind: true, median: { is: size }, sigma: { type: number, minimum: 0, maximum: 10 }, max: { is: size } }
    else: { is: size }
  weights: { type: object, additionalProperties: { type: number, minimum: 0 } }
  flash-crowd:
    required: [at, duration, rate]
    keys:
      at: { is: duration }
      duration: { is: duration }
      ramp: { is: duration, default: 0s, about: The time taken to rise and again to fall. }
      rate: { is: frequency, about: At the crowd's height. }
      objects: { is: count, default: 1 }
      clients: { is: names }
  workload:
    type: object
    properties: &workload
      kind: { words: [zipf, sessions, trace], about: By default trace if there is a file and else zipf. }
      warmup: { is: duration, default: 0s, about: Run first and left out of every figure. }
      duration: { is: duration, about: The measured time. }
    if: { anyOf: [{ required: [file] }, { required: [kind], properties: { kind: { words: [trace] } } }] }
    then:
      required: [file]
      keys:
        <<: *workload
        file: { type: [string, array], items: { type: string }, about: Logs that are plain or gzip or zstd. }
        speed: { type: number, exclusiveMinimum: 0, default: 1, about: Replays so many times faster than recorded. }
        rate: { is: frequency, about: Re-times the requests. }
        arrivals: { words: [poisson, constant], default: constant }
        from: { is: duration }
        to: { is: duration }
        limit: { is: count, about: The most requests to take. }
        max_gap: { is: duration, about: Shortens longer idle gaps to this. }
        clients: { words: [hash, subnet, round-robin] }
        origins: { words: [host, object], default: host }
        pages: { is: flag, default: false, about: Infers pages from HTML and the images that follow. }
        page_window: { is: duration, default: 10s }
        uncacheable: { is: names, default: ["?", cgi-bin], about: A URL that holds one of these is uncacheable. }
        default_size: { is: size, default: 8KiB }
        format: { words: [clf, common, combined, squid, w3c, json, csv, tsv, time-id-size, oracle-general] }
        fields:
          about: The column or key that holds each field.
          keys: { time: &column { is: text }, date: *column, client: *column, method: *column, url: *column,
                  query: *column, host: *column, status: *column, size: *column, content_type: *column }
        dates: { words: [day-first, month-first] }
        time_unit: { is: duration, about: What a time that is a bare number counts. }
    else:
      required: [rate, duration]
      properties: &synthetic
        <<: *workload
        objects: { is: count, default: 10000 }
        alpha: { type: number, minimum: 0, maximum: 10, default: 0.8, about: The exponent of Zipf's law. }
        size: { is: sizes, default: 8KiB }
        rate:
          about: Visits over all clients together, or a schedule of them.
          if: { type: array }
          then:
            items:
              required: [at, rate]
              keys: { at: { is: duration }, rate: { is: frequency }, ramp: { is: flag, default: false } }
          else: { is: frequency }
        arrivals: { words: [poisson, constant], default: poisson }
        client_weights: { is: weights, about: Shares of the visits by client or group. }
        client_skew: { type: number, minimum: 0, maximum: 10, default: 0 }
        origin_weights: { is: weights, about: Shares of the objects by origin or group. }
        regions:
          about: Groups of clients with favourites of their own.
          required: [affinity]
          keys: { count: { is: count }, groups: { type: array, items: { is: names } }, affinity: { is: percentage } }
        drift: { is: duration, about: How long an object keeps its rank. }
        flash_crowds: { if: { type: array }, then: { items: { is: flash-crowd } }, else: { is: flash-crowd } }
        daily:
          about: A cosine that multiplies the rate.
          required: [swing]
          keys: { swing: { is: percentage }, period: { is: duration, default: 24h }, peak: { is: duration } }
      if: { required: [kind], properties: { kind: { words: [sessions] } } }
      then:
        keys:
          <<: *synthetic
          pages: { is: percentage, default: 22.26%, about: The share of visits that are pages. }
          images_per_page: { type: number, minimum: 1, maximum: 200, default: 3.2 }
          image_gap: { is: duration, default: 200ms }
      else:
        keys: { <<: *synthetic, uncacheable: { is: percentage, default: 0% } }
