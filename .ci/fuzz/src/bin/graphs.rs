#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    qdi_fuzz::run(&qdi_fuzz::FLOW, "in.g", input);
});
