//! Hands libFuzzer's inputs to the target that `fuzz/run` has named.

#![no_main]

mod targets;

use std::env::var;
use std::sync::LazyLock;

static CHOICE: LazyLock<[String; 2]> =
    LazyLock::new(|| ["FUZZ_TARGET", "FUZZ_FOLDER"].map(|name| var(name).expect("use fuzz/run")));

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    targets::feed(&CHOICE[0], input, CHOICE[1].as_ref());
});
