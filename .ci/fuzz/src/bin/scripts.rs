#![no_main]

use qdi_fuzz::holds;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    // Scripts write files, so none gets a way to spell a path: no slash, in any form or encoding.
    let is_plain = input.is_ascii() && !input.iter().any(|byte| b"/\\\0".contains(byte));
    // These set an exit code, and would end the fuzzer with the script.
    let exits = ["exit ", "quit ", "exit-on-warn"].iter().any(|word| holds(input, word.as_bytes()));
    if is_plain && !exits {
        qdi_fuzz::write("values", b"0 1 1 -1");
        qdi_fuzz::run_script(input);
    }
});
