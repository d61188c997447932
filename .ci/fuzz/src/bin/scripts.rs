#![no_main]

const RULES: &[u8] = b"~Reset & L.d[0] & R.e -> R.d[0]+  Reset | ~L.d[0] & ~R.e -> R.d[0]-
    ~Reset & L.d[1] & R.e -> R.d[1]+  Reset | ~L.d[1] & ~R.e -> R.d[1]-
    R.d[0] | R.d[1] => L.e-  R.d[0] | R.d[1] => R.e-
    a & b #> c+  weak c => x-  a => u+  b => v+  mk_exclhi(u, v)  timing(a+, c+, x-)  rand_init(y)";

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    // Scripts write files, so none gets a way to spell a path: no slash, in any form.
    // `exit N` would end the fuzzer with the script.
    let ends = input.windows(5).any(|word| word == b"exit " || word == b"quit ");
    if input.is_ascii() && !input.contains(&b'/') && !input.contains(&b'\\') && !ends {
        qdi_fuzz::write("script", input);
        qdi_fuzz::write("values", b"0 1 1 -1");
        rustix::stdio::dup2_stdin(std::fs::File::open("script").unwrap()).unwrap();
        qdi_fuzz::run(&["prsim --patience 1000"], "in.prs", RULES);
        std::io::copy(&mut std::io::stdin(), &mut std::io::sink()).unwrap();
    }
});
