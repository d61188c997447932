//! Values as users give and see them: wide ones, those from files, and those with names.

mod files;
mod names;
mod radix;
mod wide;

const BUFFER: &str = "cell buffer(in L: chan<8>; out R: chan<8>) { var x: u8  process { *[ L?x; R!x ] } }";
