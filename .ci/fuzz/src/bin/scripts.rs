#![no_main]

use qdi_fuzz::holds;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    // Scripts write files, so none gets a way to spell a path: no slash, in any form or encoding.
    let is_plain = input.is_ascii() && !input.iter().any(|byte| b"/\\\0".contains(byte));
    // `exit N` would end the fuzzer with the script.
    if is_plain && !holds(input, b"exit ") && !holds(input, b"quit ") {
        qdi_fuzz::write("values", b"0 1 1 -1");
        qdi_fuzz::run_script(input);
    }
});
