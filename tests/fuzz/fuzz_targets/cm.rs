#![no_main]
libfuzzer_sys::fuzz_target!(init: strz_fuzz::seed("cm"), |input: &[u8]| strz_fuzz::check("cm", input));
