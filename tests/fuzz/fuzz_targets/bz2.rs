#![no_main]
libfuzzer_sys::fuzz_target!(init: strz_fuzz::seed("bz2"), |input: &[u8]| strz_fuzz::check("bz2", input));
