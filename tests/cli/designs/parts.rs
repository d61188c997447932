//! The parts that designs are made of. A new feature joins the generator as one more row here.
//!
//! A part is a few lines of a cell, with these marks:
//!
//! | mark | stands for |
//! |---|---|
//! | `⟨a¦b⟩` | one of these, at random |
//! | `«a ≡ b»` | `a` in the design, and `b` where it is spelt out; the two mean just the same |
//! | `‹a ≈ b›` | gates `a`, and a program `b` that `eval` can run in their place; it has the same values, but other slack |
//! | `name@` | a name of this copy of the part alone |
//! | `$W`, `$N`, `$K` | the width of the design's channels; 2 to that power; one value that fits them |
//! | `$stage`, `$bit`, `$link` | the name of a new cell, made from the table of that name |
//! | `$calm` | a sound stage, for a place that some values never reach |
//! | any other `$word` | one of the `PHRASES` |
//!
//! A line that starts with `cell`, `const`, `enum`, `fn` or `struct` goes to the top of the file. In a lane, a line that
//! starts with `in` or `out` declares ports, and one that starts with `--` is a flag.

/// What a part does to the verdict of a design whose other parts are sound.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Nature {
    Sound,
    /// The design has a finding of one of these kinds.
    Faulty(&'static str),
    /// Its random choices decide, so only the agreements and laws can judge it.
    Wild,
}

pub type Part = (Nature, &'static str);

use Nature::{Faulty, Sound, Wild};

/// The head of the cells that each table makes, by the table's name.
pub const CELLS: [(&str, &str, &[Part]); 3] = [
    ("stage", "(in L: chan<$W>; out R: chan<$W>)", STAGES),
    ("bit", "(in L: chan<1>; out R: chan<1>)", BITS),
    ("link", "(in li, ri; out lo, ro)", LINKS),
];

/// Lanes lie side by side in the top cell, and share nothing. The values on `Out@` depend on those on `In@` alone.
pub const LANES: &[Part] = &[
    (Sound, "in In@: chan<$W>\n out Out@: chan<$W>\n inst s@ = $stage(In@, Out@)"),
    (Sound, "in In@: chan<$W>\n out Out@: chan<$W>\n var x@: u$W\n wire a@: chan<$W>
        inst s@ = $stage(In@, a@)\n process { *[ a@?x@; Out@!x@ ] }"),
    (Sound, "in A@, B@: chan<$W>\n out R@: chan<$W>\n wire a@: chan<$W>
        inst s@ = $stage(A@, a@)\n inst m@ = ⟨amerge¦$arbiter⟩(a@, B@, R@)"),
    (Sound, "in In@: ‹onehot<$N + 1> ≈ chan<$W + 1>›\n out Out@: chan<$W + 1>\n var x@: u<$W + 1>\n process { *[ In@?x@; Out@!x@ ] }"),
    // Benches, written as an `env` or as processes.
    (Sound, "in L@: chan<$W>\n out R@: chan<$W>\n inst s@ = $stage(L@, R@)\n env { *[ R@? ] }"),
    (Sound, "in L@: chan<$W>\n out R@: chan<$W>\n inst s@ = $calm(L@, R@)\n env { ⟨L@!$K¦*[ L@!$K ]⟩ }"),
    (Sound, "in L@: chan<$W>\n out R@: chan<$W>\n inst s@ = $calm(L@, R@)\n env { R@?⟨¦; R@?⟩ }"),
    (Sound, "in L@: chan<$W>\n out R@: chan<$W>\n inst s@ = $copier(L@, R@)
        env { var n@, x@: u$W  *[ L@!n@, R@?x@; { x@ = n@ }; n@ := n@ + 1 ] }"),
    (Faulty("abort"), "in L@: chan<$W>\n out R@: chan<$W>\n inst s@ = $copier(L@, R@)
        env { var n@, x@: u$W  *[ L@!n@, R@?x@; { x@ != $K }; n@ := n@ + 1 ] }"),
    (Sound, "in L@: chan<$W>\n out R@: chan<$W>\n inst s@ = $copier(L@, R@)
        env { var n@, x@: u$W  *[ n@ := «any ≡ n@ + 1»; L@!n@, R@?x@; { x@ = n@ } ] }"),
    (Faulty("abort"), "in L@: chan<$W>\n out R@: chan<$W>\n inst s@ = $copier(L@, R@)
        env { var n@, x@: u$W  *[ L@!«any ≡ n@», R@?x@; { x@ != $K }; n@ := n@ + 1 ] }"),
    (Faulty("deadlock"), "in L@: chan<$W>\n wire a@: chan<$W>\n inst s@ = $calm(L@, a@)
        process { a@? }\n env { *[ L@!$K ] }"),
    (Sound, "wire a@, b@: chan<$W>\n inst s@ = $calm(a@, b@)
        process { ⟨a@!$K¦a@!0; a@!$K¦*[ a@!$K ]⟩ }\n process { ⟨b@?¦*[ b@? ]⟩ }"),
    (Sound, "out R@: chan<$W>\n wire a@: chan<$W>\n inst s@ = $calm(a@, R@)
        ‹inst f@ = source<$K, $W>(a@) ≈ process { *[ a@!$K ] }›"),
    (Sound, "out R@: chan<$W>\n wire a@, b@, c@: chan<$W>\n var x@: u$W
        process { *[ a@!x@; c@?x@; R@!x@ ] }\n inst s@ = $calm(a@, b@)\n inst t@ = $copier(b@, c@)"),
    // Handshakes on plain wires.
    (Sound, "in li@, ri@\n out lo@, ro@\n inst k@ = $link(li@, ri@, lo@, ro@)
        env { *[ li@+; [lo@]; li@-; [~lo@] ] || *[ [ro@]; ri@+; [~ro@]; ri@- ] }"),
    (Sound, "in li@\n out lo@\n wire r@, a@, y@\n inst j@ = $link(li@, a@, lo@, r@)\n inst k@ = $link(r@, y@, a@, y@)
        env { *[ li@+; [lo@]; li@-; [~lo@] ] }"),
    (Sound, "in a@, b@\n out y@\n inst j@ = $join(a@, b@, y@)\n env { ⟨*[ $order ]¦$order⟩ }"),
    (Faulty("protocol"), "in a@, b@\n out y@\n inst j@ = $join(a@, b@, y@)
        env { *[ ⟨a@+, b@+¦b@+; a@+⟩; [y@]; a@-; b@-; [~y@] ] }"),
    (Faulty("unstable"), "in a@\n out y@\n wire n@\n rules { a@ => n@+ ; a@ | n@ => y@+ }
        env { *[ a@+; [y@]; a@-; [~y@] ] }"),
    (Sound, "in a@\n out y@\n wire n@\n rules { «a@ => n@+ ; a@ | n@ => y@+ ; instant(n@) ≡ a@ => y@+» }
        env { *[ a@+; [y@]; a@-; [~y@] ] }"),
    (Sound, "in a@, b@\n out y@\n wire d@[2]\n d@ = [a@, b@]\n rules { «(all i in 0..2: d@[i]) ≡ a@ & b@» #> y@+ }
        env { *[ a@+, b@+; [y@]; a@-, b@-; [~y@] ] }"),
    (Faulty("interference"), "in a@, b@\n out y@\n rules { a@ -> y@+ ; b@ | Reset -> y@- }
        env { *[ a@+; [y@]; a@-, b@+; [~y@]; b@- ] }"),
    // Arbiters.
    (Sound, "in a@, b@\n out u@, v@\n $mutex\n rules { exclhi(u@, v@) }\n $clients"),
    (Faulty("exclusion"), "in a@, b@\n out u@, v@\n rules { a@ => u@+ ; b@ => v@+ ; exclhi(u@, v@) }\n $clients"),
    (Faulty("unstable"), "in a@, b@\n out u@, v@\n rules { a@ & ~b@ -> u@+ ; ~a@ -> u@- ; b@ => v@+ }\n $clients"),
    // Start values, resets, ends and undriven inputs.
    (Sound, "in a@\n out y@\n wire h@\n rules { a@ -> h@+ ; a@ & h@ => y@+ }\n ⟨init h@ = 0¦--init h@=0¦init h@ = 1⟩
        env { *[ a@+; [y@]; a@-; [~y@] ] }"),
    (Sound, "in a@, clear@\n out y@\n wire h@\n rules { a@ -> h@+ ; clear@ -> h@- ; a@ & h@ => y@+ }\n --reset clear@=1
        env { *[ a@+; [y@]; a@-; [~y@] ] }"),
    (Faulty("uninitialized"), "in a@\n out y@\n wire h@\n rules { a@ -> h@+ ; a@ & h@ => y@+ }
        env { *[ a@+; [y@]; a@-; [~y@] ] }"),
    (Sound, "in mode@\n out m@\n rules { mode@ => m@+ }\n --inputs settled"),
    (Faulty("unstable"), "in mode@\n out m@\n rules { mode@ => m@+ }\n --inputs free"),
    (Sound, "$bystander"),
    // A parallel branch that hangs or goes on, beside one that is idle.
    (Faulty("deadlock"), "wire a@, b@: chan<0>\n var n@: u2\n process { a@!, b@!; b@! }
        process { *[ ⟨a@?¦[ probe(a@) -> a@? ]⟩, (b@?; n@ := n@ + 1; ⟨[n@ < 2]¦do n@ = 2 -> skip od⟩) ] }"),
    (Sound, "wire a@, b@: chan<0>\n var n@: u2\n process { a@!, b@!; b@! }
        process { *[ ⟨a@?¦[ probe(a@) -> a@? ]⟩, (b@?; n@ := n@ + 1; ⟨[n@ < 3]¦do n@ = 3 -> skip od⟩) ] }"),
    (Faulty("deadlock"), "wire a@, b@, c@, d@: chan<0>\n process { a@!, b@!; b@! }\n process { c@?; d@?; d@?; c@? }
        process { *[ a@?, (b@?; c@!; d@!) ] }"),
    (Faulty("deadlock"), "out A@, B@: chan<0>\n process { A@!, B@!; B@! }
        env { var n@: u2  *[ A@?, (B@?; n@ := n@ + 1; [n@ < 2]) ] }"),
    // Loops that only wait on wires.
    (Faulty("deadlock"), "in a@\n var s@: u1\n env { a@+⟨¦; [false]⟩ }
        process { *[ ⟨[a@]; s@ := s@ + 1¦if s@ = 0 -> [a@] [] else -> [~a@] fi¦[a@]; if s@ = 0 -> [a@] [] else -> skip fi; s@ := 1 - s@⟩ ] }"),
    (Wild, "in a@\n var s@, n@: u1\n --inputs settled
        process { do n@ = 0 -> ⟨if s@ = 0 -> [a@] [] else -> [~a@] fi¦[a@ = s@]¦[a@]; [a@ = s@]⟩⟨; s@ := 1 - s@¦; s@ := 1 - s@¦; s@ := 1¦⟩ od }"),
    // Networks of random processes.
    (Wild, "in In@: chan<$W>\n out Out@: chan<$W>\n wire a@: chan<$W>\n inst s@ = $wild(In@, a@)\n inst t@ = $peer(a@, Out@)"),
    (Wild, "wire a@, b@: chan<$W>\n process { $feed }\n inst s@ = $wild(a@, b@)\n process { $drain }"),
    (Wild, "in a@: chan<$W>\n out b@: chan<$W>\n env { $feed⟨¦; [false]⟩ }\n inst s@ = $peer(a@, b@)\n env { $drain }"),
    (Wild, "wire a@, b@: chan<$W>\n inst s@ = $wild(a@, b@)\n inst t@ = $peer(b@, a@)"),
    (Wild, "wire a@, b@, c@, d@, e@: chan<$W>\n var x@, y@: u$W\n process { $feed }
        process { *[ a@?x@; ⟨c@!x@, d@!x@¦c@!x@; d@!x@¦if x@ = $K -> c@!x@ [] else -> d@!x@ fi⟩ ] }
        inst s@ = $peer(c@, e@)\n process { $drain }
        process { *[ ⟨e@?y@, d@?¦e@?y@; d@?¦d@?; e@?y@¦[ probe(e@) -> e@?y@ : probe(d@) -> d@?y@ ]⟩; b@!y@ ] }"),
    (Wild, "wire a@, b@, c@, d@: chan<1>\n inst p@ = $node(a@, b@, c@, d@)\n inst q@ = $node(⟨c@, d@¦d@, c@⟩, a@, b@)"),
    (Wild, "wire a@, b@, c@, d@, e@, f@: chan<1>\n inst p@ = $node(a@, b@, c@, d@)
        inst q@ = $node(c@, e@, a@, f@)\n inst r@ = $node(d@, f@, b@, e@)"),
    (Wild, "⟨in a@, b@: chan<1>\n out c@, d@: chan<1>\
        ¦wire a@, b@, c@, d@: chan<1>\n process { ⟨a@!1¦a@!0; a@!1¦*[ a@!1 ]⟩ }\n process { ⟨b@!1¦*[ b@!0 ]⟩ }\n process { ⟨c@?¦*[ c@? ]⟩ }\n process { *[ d@? ] }⟩
        inst p@ = $node(a@, b@, c@, d@)"),
    (Wild, "in A@, B@: chan<1>\n out C@, D@: chan<1>\n inst p@ = $node(A@, B@, C@, D@)
        env { ⟨A@!1, B@!0¦*[ A@!1; B@!0 ]¦*[ A@!0 ] || *[ B@!1 ]¦A@!0; *[ B@!1 ]¦(A@!1 || B@!1); [false]⟩ }
        env { ⟨*[ C@?, D@? ]¦*[ C@? ] || *[ D@? ]¦C@?; D@?¦*[ [ probe(C@) -> C@? : probe(D@) -> D@? ] ]¦*[ if probe(C@) -> C@? [] probe(D@) -> D@? [] else -> skip fi ]⟩ }"),
    (Wild, "wire go@, seen@\n wire a@, b@: chan<$W>\n var x@, y@: u$W\n process { $feed }\n process { $drain }⟨¦\n init go@ = 1⟩
        process { ⟨*[ a@?x@; go@+; [seen@]; go@-; [~seen@] ]¦a@?x@; go@+¦*[ a@?x@; if x@ = $K -> go@+ [] else -> skip fi ]¦a@?x@; go@+; [seen@]; go@-⟩ }
        process { ⟨*[ [go@]; b@!y@; seen@+; [~go@]; seen@- ]¦*[ [go@]; seen@+; b@!y@ ]¦[go@]; seen@+; b@!y@¦*[ [go@]; seen@+; [~go@]; b@!y@; seen@- ]⟩ }"),
    (Wild, "wire a@, b@, c@: chan<$W>\n inst t@ = token<$K>(a@, b@)\n inst s@ = $peer(b@, c@)\n ⟨c@ = a@¦inst u@ = $copier(c@, a@)⟩"),
    (Wild, "in a@: chan<$W>\n out b@: chan<$W>\n wire c@, d@: chan<$W>\n ⟨env { $feed }¦⟩\n ⟨env { $drain }¦⟩
        inst s@ = $copier(a@, c@)\n inst t@ = $wild(c@, d@)\n inst u@ = $copier(d@, b@)"),
    (Wild, "wire a@, b@, c@, d@: chan<$W>\n process { $feed }\n process { ⟨c@!0¦*[ c@!1 ]⟩ }\n process { $drain }
        inst m@ = ⟨amerge¦$arbiter⟩(a@, c@, d@)\n inst s@ = $peer(d@, b@)"),
    (Wild, "wire a@, b@: «onehot<$N> ≡ chan<$W>»\n var x@: u$W\n process { $feed }\n process { $drain }
        process { *[ ⟨a@?x@; b@!x@¦b@!x@; a@?x@¦[ probe(a@) -> a@?x@ ]; b@!x@; [x@ != $K]⟩ ] }"),
    (Wild, "wire a@, b@, c@: chan<$W>\n var x@: u$W\n process { $feed }\n process { $drain }\n process { ⟨c@?¦*[ c@? ]¦c@?; [false]⟩ }
        process { *[ a@?x@; ⟨[ probe(b@) -> b@!x@ : probe(c@) -> c@!x@ ]¦if probe(b@) -> b@!x@ [] else -> c@!x@ fi\
        ¦[ probe(b@) & probe(c@) ]; b@!x@, c@!x@¦[ probe(c@) -> c@!x@ ]; b@!x@⟩ ] }"),
    (Wild, "in mode@\n in a@: chan<$W>\n out b@: chan<$W>\n var x@: u$W\n ⟨env { *[ mode@+; mode@- ] }¦--inputs free¦--inputs settled¦env { mode@+⟨¦; [false]⟩ }⟩
        process { *[ a@?x@; ⟨[mode@]; b@!x@¦[ mode@ -> b@!x@ : ~mode@ -> skip ]¦[ x@ = $K | mode@ ]; b@!x@⟩ ] }"),
    (Wild, "in li@, ri@\n out lo@, ro@\n inst k@ = $link(li@, ri@, lo@, ro@)
        env { ⟨*[ li@+; [lo@]; li@-; [~lo@] ]¦li@+; [lo@]; li@-¦li@+; [false]¦*[ li@+; [ro@]; li@-; [~ro@] ]⟩ }
        env { ⟨*[ [ro@]; ri@+; [~ro@]; ri@- ]¦[ro@]; ri@+¦ri@-; [false]¦*[ [ro@]; ri@+; [lo@]; ri@- ]⟩ }"),
];

/// A sound stage gives one value for each that it takes, and every value can come out of it if every one can go in.
const STAGES: &[Part] = &[
    (Sound, "inst s = $copier(L, R)"),
    (Sound, "var x: u$W\n process { *[ L?x; R!$function ] }"),
    (Sound, "var x, y: u$W\n init y = $K\n process { *[ L?x; y := y + x; R!y ] }"),
    (Sound, "var x, y: u$W\n process { *[ L?x; y := 0; do x > 0 -> x := x - 1; y := y + 1 od; { x = 0 }; R!y ] }"),
    (Sound, "var x: u$W\n process { *[ [ probe(L) -> L?x ]; if x = $K -> R!$K [] else -> R!x fi ] }"),
    (Sound, "wire m: chan<$W>\n inst s = $stage(L, m)\n inst t = $stage(m, R)"),
    (Sound, "wire a, b, c: chan<$W>\n var x, y: u$W\n process { *[ L?x; a!x; L?x; b!x ] }
        inst s = $stage(a, c)\n process { *[ c?y; R!y; b?y; R!y ] }"),
    (Sound, "wire a, b, c: chan<$W>\n var x, y: u$W\n ‹inst k = copy(L, a, b) ≈ process { *[ L?x; a!x, b!x ] }›
        inst s = $stage(a, c)\n process { *[ c?y, b?; R!y ] }"),
    (Sound, "const STEP@ = $K\n fn step@<N>(v: u<N>): u<N> = v + STEP@
        var x: u$W\n process { *[ L?x; R!«⟨step@(x)¦step@<$W>(x)⟩ ≡ x + $K» ] }"),
    (Sound, "fn gray@(v: u$W): u$W { var g: u$W  g := v; for i in 1..$W { g[i - 1] := v[i] xor v[i - 1] }; result := g }
        var x: u$W\n process { *[ L?x; R!«gray@(x) ≡ x xor x >> 1» ] }"),
    (Sound, "enum Turn@ { even, odd = 2 }\n var x: u$W\n var t: «Turn@ ≡ u2»
        process { *[ L?x; if t = «Turn@.even ≡ 0» -> R!x; t := «Turn@.odd ≡ 2» [] else -> R!x + 1; t := «Turn@.even ≡ 0» fi ] }"),
    (Sound, "struct Flit@ { tail: bool; body: u$W }\n var x: u$W\n var f: «Flit@ ≡ u<$W + 1>»\n wire m: chan<«Flit@ ≡ $W + 1»>
        process { *[ L?x; m!«⟨Flit@ { tail: x = $K, body: x }¦cat(u1(x = $K), x)⟩ ≡ (x = $K) * $N + x» ] }
        process { *[ m?f; if «f.tail ≡ f[$W] = 1» -> R!$K [] else -> R!«⟨f.body¦f[0..$W]⟩ ≡ f» fi ] }"),
    (Sound, "var x: u$W\n var w: u<$W + 2>\n process { *[ L?x; «w[1..$W + 1] := x ≡ w := x << 1»; R!«w[1..$W + 1] ≡ w >> 1» ] }"),
    (Sound, "var x: u$W\n var «m[2][1] ≡ m[2]»: u$W\n var i: u1\n process { *[ L?x; m[i]«[0] ≡ » := x; i := i + 1; R!m[1 - i]«[0] ≡ » ] }"),
    (Sound, "var x: u$W\n process { *[ «for i in 0..2 { L?x; R!x + i } ≡ L?x; R!x; L?x; R!x + 1» ] }"),
    (Sound, "wire c[2]: chan<$W>\n var x, y[2]: u$W\n process { *[ L?x; «par i in 0..2 { c[i]!x } ≡ c[0]!x, c[1]!x» ] }
        process { *[ «⟨par¦for⟩ i in 0..2 { c[i]?y[i] } ≡ c[0]?y[0], c[1]?y[1]»; R!y[0] & y[1] ] }"),
    (Sound, "wire c[2]: chan<$W>\n var x, y: u$W\n var i, j: u1
        process { *[ L?x; «c[i]!x ≡ if i = 0 -> c[0]!x [] i = 1 -> c[1]!x fi»; i := i + 1 ] }
        process { *[ ⟨«c[j]?y ≡ if j = 0 -> c[0]?y [] j = 1 -> c[1]?y fi»; j := j + 1\
        ¦[ «[] for k in 0..2 { probe(c[k]) & j = k -> c[k]?y } ≡ probe(c[0]) & j = 0 -> c[0]?y [] probe(c[1]) & j = 1 -> c[1]?y» ]; j := j + 1⟩; R!y ] }"),
    (Sound, "wire a, b: ‹⟨onehot<$N>¦onehot<2, $W>¦onehot<$N + 1>⟩ ≈ chan<$W + 1>›\n var x: u$W\n var y: u<$W + 1>
        process { *[ L?x; a!x ] }\n process { *[ b?y; R!y ] }\n ‹inst k = ⟨wchb¦pchb¦pcfb¦fifo⟩_onehot(a, b) ≈ a = b›"),
    (Sound, "wire a: «onehot<$N> ≡ chan<$W>»\n var x, y: u$W\n process { *[ L?x; a!$function ] }\n process { *[ a?y; R!y ] }"),
    (Sound, "var x: u$W\n process { *[ «⟨x := peek(L); L?¦[ peek(L) = $K -> L?; x := $K [] peek(L) != $K -> L?x ]⟩ ≡ L?x»; R!x ] }"),
    (Sound, "wire m: chan<$W>\n var x, y: u$W\n process { *[ L?x; «[ probe(m) -> m!x ] ≡ m!x» ] }
        process { *[ m?y; «log(\"got \", y); ≡ » R!y ] }"),
    (Sound, "var x: u«<log2($N)> ≡ $W»\n var i: u«<log2(3)> ≡ 2»
        process { *[ L?x; R!x + i; i := i + «⟨log2(2)¦log2(1 << 70) - 69¦log2((1 << 64) + 1) - 64⟩ ≡ 1» ] }"),
    (Sound, "var x: u$W\n process { *[ L?x; R!«⟨((x << 63) + (1 << 63)) >> 63¦cat(x, u64(0)) / (1 << 64) + 1¦(x + (1 << 64) + 1) % (1 << 64)⟩ ≡ x + 1» ] }"),
    (Faulty("abort"), "wire c[1]: chan<$W>\n var x, y: u$W\n process { *[ c[0]?y; R!y ] }
        process { *[ L?x; «⟨c[x = $K]!x¦c[0]!(x = $K ? 1 / (x - $K) : x)⟩ ≡ if x != $K -> c[0]!x fi» ] }"),
    (Faulty("deadlock"), "var x: u$W\n process { *[ L?x; ⟨[x != $K]; R!x¦R!x; [x != $K]⟩ ] }"),
    (Faulty("deadlock"), "var x, y: u$W\n process { *[ L?x; do x = $K -> ⟨skip¦y := y + 1⟩ od; R!x ] }"),
    (Faulty("deadlock"), "wire a, b: chan<$W>\n var x, y: u$W
        process { *[ L?x; a!x; b!x ] }\n process { *[ b?y; a?y; R!y ] }"),
    (Faulty("assertion"), "var x: u$W\n process { *[ L?x; { x != $K }; R!x ] }"),
    (Faulty("abort"), "var x: u$W\n process { *[ L?x; ⟨if x != $K -> R!x fi¦R!x / (x xor $K)⟩ ] }"),
    (Faulty("exclusion"), "var x: u$W\n process { *[ L?x; [ x >= $K -> R!x [] x <= $K -> R!$K ] ] }"),
    (Wild, "inst s = $wild(L, R)"),
];

/// A sound bit passes on what it takes.
const BITS: &[Part] = &[
    (Sound, "inst b = ⟨wchb¦pchb¦pcfb⟩(L, R)"),
    (Sound, "R.rails = L.rails\n rules { R.e => L.e+ }"),
    (Sound, "init L.e = 1\n process { *[ $pass; L.e-; [~R.e & $neutral]; $empty; L.e+ ] }"),
    (Sound, "init L.e = 1\n process { *[ $pass; L.e-; [~R.e]; $empty; [$neutral]; L.e+ ] }"),
    (Sound, "process { *[ L.e+; [R.e]; [ L.d[0].f -> R.d[0].f+ [] L.d[0].t -> R.d[0].t+ ]; L.e-; [~R.e & $neutral]; $empty ] }"),
    (Faulty("protocol unstable"), "rules { for k in 0..2 { ~Reset & L.e & R.e & L.rails[k] -> R.rails[k]+ ; \
        Reset | ~L.e & ~R.e -> R.rails[k]- } R.d[0].t | R.d[0].f => L.e- }"),
    (Faulty("deadlock"), "rules { for k in 0..2 { ~Reset & R.e & L.rails[k] -> R.rails[k]+ ; \
        Reset | ~L.rails[k] & ~R.e -> R.rails[k]- } R.d[0].t & R.d[0].f => L.e- }"),
    (Wild, "rules { for k in 0..2 { ~Reset & L.rails[k]⟨ & R.e¦ & R.e & L.e¦⟩ -> R.rails[k]+ ; \
        ⟨Reset | ¦Reset | ¦⟩⟨~L.rails[k] & ~R.e¦~L.rails[k]¦~L.rails[k] & ~R.e & ~L.e⟩ -> R.rails[k]- } \
        ⟨R.d[0].t | R.d[0].f¦R.d[0].t | R.d[0].f¦R.d[0].t | L.d[0].f¦R.d[0].t⟩ => L.e- }"),
];

/// A sound link answers each handshake on its left, and makes handshakes on its right.
const LINKS: &[Part] = &[
    (Sound, "rules { li => ro+ ; ri => lo+ }"),
    (Sound, "wire x, n\n rules { li & ~x => ro+ ; ri -> x+ ; ~li -> x- ; «ri => n- ; x & n => lo+ ; instant(n) ≡ x & ~ri => lo+» }"),
    (Sound, "inst e = ⟨qelement¦delement⟩(li, ri, lo, ro)"),
    (Sound, "process { *[ [li]; ro+; [ri]; ⟨ro-; [~ri]; lo+; [~li]¦lo+; [~li]; ro-; [~ri]⟩; lo- ] }\n $neighbours"),
    (Sound, "process { *[ [li]; ro+; [ri]; (lo+; [~li]), (ro-; [~ri]); lo- ] }\n $neighbours"),
    (Sound, "var n: u1\n process { *[ [li]; n := n + 1; if n = 1 -> ro+; [ri]; ro-; [~ri] [] else -> skip fi; lo+; [~li]; lo- ] }"),
    (Faulty("deadlock"), "var n: u2\n process { *[ [li]; n := n + 1; [n < 3]; ro+; [ri]; lo+; [~li]; ro-; [~ri]; lo- ] }"),
    (Faulty("deadlock"), "process { [li]; ro+; [ri]; lo+; [~li]; ro-; [~ri]; lo- }\n $neighbours"),
    (Wild, "rules { ⟨li¦li & ~lo¦li & ~ri⟩ -> ro+ ; ~li⟨¦ & ri⟩ -> ro- ; ⟨ri¦ro¦ri & li⟩ -> lo+ ; ⟨~ri¦~ro¦~ri & ~ro⟩ -> lo- }"),
];

/// Pieces of text that parts share. A phrase takes `@` and `$K` from the part that uses it.
pub const PHRASES: &[(&str, &str)] = &[
    // Parts that are live or finished, and have nothing to do with the rest.
    ("bystander", "⟨out done@\n process { done@+ }\
        ¦in go@\n out went@\n rules { go@ => went@+ }\n env { go@+ }\
        ¦wire a@: chan<0>\n process { ⟨a@!¦*[ a@! ]⟩ }\n process { *[ a@? ] }\
        ¦in A@: chan<0>\n process { *[ A@? ] }\
        ¦in A@: chan<0>\n out B@: chan<0>\n ‹inst w@ = wchb(A@, B@) ≈ process { *[ A@?; B@! ] }›\
        ¦in a@\n out y@\n rules { a@ => y@+ }\n env { *[ a@+; [y@]; a@-; [~y@] ] }\
        ¦out done@\n rules { Reset => done@- ; ends(done@) }⟩"),
    // A phrase that starts with a name and declares a cell of that name stands for the cell.
    ("copier", "copier@\ncell copier@(in L: chan<$W>; out R: chan<$W>) { ‹⟨inst b = ⟨wchb¦pchb¦pcfb⟩(L, R)¦$slices⟩ ≈ $buffer› }"),
    ("slices", "wire e[$W]  wire a[$W], b[$W]: chan<1>  inst all_ready = ctree(e, L.e)  for i in 0..$W { \
        a[i].d[0] = L.d[i]  b[i].d[0] = R.d[i]  a[i].e = e[i]  b[i].e = R.e  inst s[i] = $bit(a[i], b[i]) }"),
    ("buffer", "var x: u$W  process { *[ L?x; R!x ] }"),
    ("arbiter", "arbiter@\ncell arbiter@(in A, B: chan<$W>; out R: chan<$W>) { \
        var x: u$W  process { *[ [ probe(A) -> A?x : probe(B) -> B?x ]; R!x ] } }"),
    ("join", "join@\ncell join@(in a, b; out y) { \
        process { *[ [a & b]; y+; [~a & ~b]; y- ] }  env { *[ a+; b+; [y]; a-; b-; [~y] ] } }"),
    ("order", "a@+; b@+; [y@]; a@-; b@-; [~y@]"),
    ("function", "⟨x¦x + $K¦x xor $K¦$K - x¦3 * x\
        ¦«(x = $K ? 0 : (x = 0 ? $K : x)) ≡ x xor $K * (x = 0 or x = $K)»¦«u$W(i$W(x) - 1) ≡ x - 1»¦«cat(x, x) >> $W ≡ x»⟩"),
    ("pass", "[ R.e & L.d[0].f -> R.d[0].f+ [] R.e & L.d[0].t -> R.d[0].t+ ]"),
    ("neutral", "~L.d[0].f & ~L.d[0].t"),
    ("empty", "R.d[0].f-, R.d[0].t-"),
    ("neighbours", "env { *[ li+; [lo]; li-; [~lo] ] || *[ [ro]; ri+; [~ro]; ri- ] }"),
    ("clients", "env { *[ a@+; [u@]; a@-; [~u@] ] || *[ b@+; [v@]; b@-; [~v@] ] }"),
    ("mutex", "⟨inst m@ = mutex(a@, b@, u@, v@)¦rules { a@ & ~v@ -> u@+ ; ~a@ -> u@- ; b@ & ~u@ -> v@+ ; ~b@ -> v@- ; mk_exclhi(u@, v@) }⟩"),
    // Random processes.
    ("peer", "⟨$wild¦$calm⟩"),
    ("wild", "wild@\ncell wild@(in L: chan<$W>; out R: chan<$W>) { var x, y: u$W  process { $process } }"),
    ("process", "⟨*[ $round ]¦*[ $round ]¦*[ $round ]¦$round¦$give; *[ $round ]¦do x != $K -> $round od¦*[ $take ] || *[ R!y ]⟩"),
    ("round", "⟨$take; $give¦$take; $compute; $give¦$take; $give; $compute¦$give; $take¦L?x, R!y; y := x⟩"),
    ("take", "⟨L?x¦L?x¦L?x¦L?x; L?x¦«x := peek(L); L? ≡ L?x»¦[ peek(L) != $K -> L?x ]¦[ probe(L) -> L?x ]¦L?x; do x = $K -> L?x od¦if x = $K -> L?x [] else -> L?; x := $K fi⟩"),
    ("give", "⟨R!x¦R!$function¦R!y¦R!x; R!y¦if x = $K -> skip [] else -> R!x fi⟩"),
    ("compute", "⟨y := y + x¦y := x¦[ x != $K | y = 0 ]; y := x¦{ x + y != $N }; y := x¦do x > y -> x := x - y od; y := 1¦do x > y -> y := y + 1 od⟩"),
    ("node", "node@\ncell node@(in A, B: chan<1>; out C, D: chan<1>) { var x, y: u1  process { \
        ⟨*[ $steps ]¦*[ $steps ]¦$steps¦$step; *[ $steps ]¦$steps; *[ $step ]¦*[ A?x; C!x ] || ⟨*[ B?y; D!y ]¦D!y; B?y⟩⟩ } }"),
    ("steps", "⟨$takes; $gives¦$gives; $takes¦$takes; $gives; $step¦A?x; C!x; B?y; D!y¦C!x; A?x; D!y; B?y¦A?x, B?y, C!0, D!1⟩"),
    ("takes", "⟨A?x, B?y¦«for i in 0..2 { A?x } ≡ A?x; A?x»; B?y¦A?x; B?y¦B?y; A?x¦[ probe(A) -> A?x : probe(B) -> B?y ]¦A?x; if x = 1 -> B?y [] else -> skip fi\
        ¦if probe(A) -> A?x [] else -> B?y fi¦[ probe(A) ]; B?y; A?x¦[ probe(A) & probe(B) ]; A?x; B?y\
        ¦[ x = 0 -> A?x [] x = 1 -> B?x ]⟩"),
    ("gives", "⟨C!x, D!y¦C!x; D!y¦D!x; C!1¦if x = y -> C!x [] else -> D!y fi¦C!x; do y = 1 -> D!y; y := 0 od⟩"),
    ("step", "⟨A?x¦B?y¦C!x¦D!y¦x := ~x¦do probe(A) -> A?x od¦do ~probe(B) -> skip od⟩"),
    ("feed", "⟨a@!$K¦a@!0; a@!1; a@!$K¦*[ a@!$K ]¦*[ a@!1; a@!0 ]⟩"),
    ("drain", "⟨b@?¦b@?; b@?¦*[ b@? ]¦*[ b@? ]¦*[ b@?; b@? ]⟩"),
];
