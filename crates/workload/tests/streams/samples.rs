//! The same requests in each format, and ways to pack them.

use std::io::Write;

use ruzstd::encoding::{CompressionLevel, compress_to_vec};

use crate::CLEAN;

pub const CLF: &str = r#"192.0.2.1 - - [14/Mar/2024:10:00:01 +0000] "GET /index.html HTTP/1.0" 200 1200
192.0.2.2 - - [14/Mar/2024:10:00:02 +0000] "GET /logo.png HTTP/1.0" 200 15300
192.0.2.2 - - [14/Mar/2024:10:00:02 +0000] "POST /form HTTP/1.0" 200 5
192.0.2.2 - - [14/Mar/2024:10:00:02 +0000] "GET /gone HTTP/1.0" 404 7
192.0.2.1 - - [14/Mar/2024:10:00:03 +0000] "GET /index.html HTTP/1.0" 304 0
"#;

pub const SQUID: &str = "\
1710410401.000     12 192.0.2.1 TCP_MISS/200 1200 GET /index.html - HIER_DIRECT/192.0.2.9 text/html
1710410402.000      0 192.0.2.2 TCP_HIT/200 15300 GET /logo.png - HIER_NONE/- image/png
1710410402.500     70 192.0.2.2 TCP_TUNNEL/200 900 CONNECT example.org:443 - HIER_DIRECT/192.0.2.9 -
1710410403.000      1 192.0.2.1 TCP_IMS_HIT/304 0 GET /index.html - HIER_NONE/- text/html
";

pub const W3C: &str = "\
#Version: 1.0
#Fields: date time c-ip cs-method cs-uri-stem cs-uri-query sc-status sc-bytes
2024-03-14 10:00:01 192.0.2.1 GET /index.html - 200 1200
2024-03-14 10:00:02 192.0.2.2 GET /logo.png - 200 15300
#Date: 2024-03-14 10:00:03
#Fields: sc-status cs-uri-stem time c-ip
304 /index.html 10:00:03 192.0.2.1
";

pub const JSON: &str = r#"{"ts":1710410401.0,"request":{"remote_ip":"192.0.2.1","method":"GET","uri":"/index.html","headers":{"Date":["x"]}},"size":1200,"status":200}
{"ts":1710410401.5,"level":"info","msg":"certificate renewed"}
{"time_local":"14/Mar/2024:10:00:02 +0000","remote_addr":"192.0.2.2","request":"GET /logo.png HTTP/1.1","status":"200","body_bytes_sent":"15300"}
{"@timestamp":"2024-03-14T10:00:03Z","host":"192.0.2.1","path":"\/index.html","bytes":null}
"#;

pub const SAMPLES: [(&str, &str); 5] =
    [("clf", CLF), ("squid", SQUID), ("w3c", W3C), ("json", JSON), ("csv", CLEAN)];

pub fn gzip(text: &str) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(text.as_bytes()).unwrap();
    packer.finish().unwrap()
}

pub fn zstd(text: &str) -> Vec<u8> {
    compress_to_vec(text.as_bytes(), CompressionLevel::Fastest)
}
