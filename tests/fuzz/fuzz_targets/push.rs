#![no_main]
libfuzzer_sys::fuzz_target!(init: strz_fuzz::seed("push"), |input: &[u8]| strz_fuzz::check("push", input));
