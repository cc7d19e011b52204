#![no_main]
libfuzzer_sys::fuzz_target!(init: strz_fuzz::seed("extreme"), |input: &[u8]| strz_fuzz::check("extreme", input));
