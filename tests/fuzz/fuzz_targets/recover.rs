#![no_main]
libfuzzer_sys::fuzz_target!(init: strz_fuzz::seed("recover"), |input: &[u8]| strz_fuzz::check("recover", input));
