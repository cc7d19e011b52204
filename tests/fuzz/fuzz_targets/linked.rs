#![no_main]
libfuzzer_sys::fuzz_target!(init: strz_fuzz::seed("linked"), |input: &[u8]| strz_fuzz::check("linked", input));
