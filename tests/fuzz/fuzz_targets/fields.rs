#![no_main]
libfuzzer_sys::fuzz_target!(init: strz_fuzz::seed("fields"), |input: &[u8]| strz_fuzz::check("fields", input));
