#![no_main]
libfuzzer_sys::fuzz_target!(init: strz_fuzz::seed("round_trip"), |input: &[u8]| strz_fuzz::check("round_trip", input));
