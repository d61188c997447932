#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    qdi_fuzz::run_placed("in.json", input);
});
