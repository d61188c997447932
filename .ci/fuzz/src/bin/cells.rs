#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if !qdi_fuzz::may_leave_folder(input) {
        qdi_fuzz::run(&qdi_fuzz::FLOW, "in.qdi", input);
    }
});
