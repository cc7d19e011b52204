#![no_main]
libfuzzer_sys::fuzz_target!(init: strz_fuzz::seed("container"), |input: &[u8]| strz_fuzz::check("container", input));
