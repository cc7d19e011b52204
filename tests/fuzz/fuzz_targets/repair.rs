#![no_main]
libfuzzer_sys::fuzz_target!(init: strz_fuzz::seed("repair"), |input: &[u8]| strz_fuzz::check("repair", input));
