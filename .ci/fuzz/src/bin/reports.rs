//! JSON reports, merged and replayed.
#![no_main]

const COMMANDS: [&str; 5] = [
    "report in.json",
    "report in.json --format sarif",
    "report in.json in.json --format junit",
    "report in.json --format github",
    "sim in.prs --replay in.json --vcd out.vcd",
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if !qdi_fuzz::may_leave_folder(input) {
        qdi_fuzz::write("in.prs", include_bytes!("../../../../circuits/faulty/no_arbiter.prs"));
        qdi_fuzz::write("in.json", input);
        qdi_fuzz::qdi(qdi_fuzz::pick(&COMMANDS, input));
    }
});
