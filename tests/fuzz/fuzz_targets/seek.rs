#![no_main]
libfuzzer_sys::fuzz_target!(init: strz_fuzz::seed("seek"), |input: &[u8]| strz_fuzz::check("seek", input));
