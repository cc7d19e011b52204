#![no_main]
libfuzzer_sys::fuzz_target!(init: strz_fuzz::seed("lzw"), |input: &[u8]| strz_fuzz::check("lzw", input));
