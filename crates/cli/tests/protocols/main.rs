//! The protocols on real sockets, through the real binary.

mod everywhere;
mod options;
mod outside;
mod outside_switch;
mod packets;
mod switches;

/// Three proxies on one LAN and a fourth at another site, all 20 ms or more from the origin. The
/// campus's clients are behind a switch, and the other site's is not.
const CAMPUS: &str = "
nodes:
  web:    { role: origin }
  core:   { role: router }
  gate:   { role: switch }
  campus: { role: lan }
  cache:  { role: proxy, count: 3 }
  users:  { role: client, count: 3, via: cache }
  annexe: { role: proxy }
  guests: { role: client }
links:
  backbone: { between: [web, core], delay: 20ms }
  uplink:   { between: [campus, gate] }
  trunk:    { between: [gate, core] }
  rack:     { between: [cache, campus] }
  desks:    { between: [users, campus] }
  spur:     { between: [annexe, core], delay: 1ms }
  lobby:    { between: [guests, annexe] }
workload: { kind: sessions, objects: 150, size: 6KiB, image_gap: 0s, rate: 150/s, duration: 1500ms }
";
