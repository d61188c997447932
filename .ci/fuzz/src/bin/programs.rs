#![no_main]

const COMMANDS: [&str; 5] = [
    "eval --timeout 0.05",
    "eval --timeout 0.05 --all",
    "wp --timeout 0.05 --steps",
    "prove --timeout 0.05",
    "prove --timeout 0.05 --smtlib out.smt2",
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if !qdi_fuzz::may_leave_folder(input) {
        qdi_fuzz::run(&COMMANDS, "in.qdi", input);
    }
});
