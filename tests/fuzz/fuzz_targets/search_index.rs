#![no_main]
libfuzzer_sys::fuzz_target!(init: strz_fuzz::seed("search_index"), |input: &[u8]| strz_fuzz::check("search_index", input));
