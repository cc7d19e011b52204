#![no_main]
libfuzzer_sys::fuzz_target!(init: strz_fuzz::seed("lz77"), |input: &[u8]| strz_fuzz::check("lz77", input));
