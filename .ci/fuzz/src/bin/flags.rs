//! The values of the flags that have a syntax of their own.
#![no_main]

/// Each is followed by `=` and the input.
const COMMANDS: [&str; 12] = [
    "check fifo.qdi --timeout 0.02 --max-size 20000 --top",
    "check fifo.qdi --timeout 0.02 --init",
    "check fifo.qdi --timeout 0.02 --memory",
    "check fifo.qdi --timeout 0.02 --shard",
    "sim fifo.qdi --events 200 --send",
    "sim fifo.qdi --events 200 --expect",
    "sim fifo.qdi --events 200 --delay",
    "sim fifo.qdi --events 200 --vcd out.vcd --signals",
    "sim fifo.qdi --events 200 --vcd out.vcd --window",
    "map fifo.qdi --timeout 0 -o out.v --bench bench.v --send",
    "eval sort.qdi --timeout 0.02 --set",
    "wp sort.qdi --timeout 0.02 --post",
];

libfuzzer_sys::fuzz_target!(|value: &str| {
    qdi_fuzz::write("fifo.qdi", include_bytes!("../../../../circuits/fifo.qdi"));
    qdi_fuzz::write("sort.qdi", include_bytes!("../../../../circuits/programs/sort.qdi"));
    let (command, flag) = qdi_fuzz::pick(&COMMANDS, value.as_bytes()).rsplit_once(' ').unwrap();
    let last = format!("{flag}={value}");
    qdi::run_for_fuzzing(["qdi"].into_iter().chain(command.split(' ')).chain([last.as_str()]));
});
