#![no_main]
libfuzzer_sys::fuzz_target!(init: strz_fuzz::seed("bwt"), |input: &[u8]| strz_fuzz::check("bwt", input));
