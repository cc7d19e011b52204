#![no_main]
libfuzzer_sys::fuzz_target!(init: strz_fuzz::seed("search"), |input: &[u8]| strz_fuzz::check("search", input));
