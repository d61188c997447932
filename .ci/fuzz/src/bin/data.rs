//! The files that a script reads: values for channels, and checkpoints.
#![no_main]

const CHANNELS: &str = "channel e1ofN 2 L\nchannel e1ofN 2 R\nset Reset 1\ncycle\n";

const READERS: [&str; 4] = [
    "injectfile L data\nexpectfile R data",
    "loop-injectfile L data\nloop-expectfile R data",
    "injectfile L data\ndumpfile R dump",
    "chk-restore data\nvcd out.vcd\nwhy c",
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    qdi_fuzz::write("data", input);
    let reader = qdi_fuzz::pick(&READERS, input);
    qdi_fuzz::run_script(format!("{CHANNELS}{reader}\nset Reset 0\nstep 300\n").as_bytes());
});
