//! Columns and quoted lines are those of the text as it was written.

use std::sync::Arc;

use super::*;

fn span_of(source: &Source, normalized: &str) -> Span {
    let start = source.text.find(normalized).unwrap();
    Span::new(start, start + normalized.len())
}

/// The text that normalizes to `wanted` is on `line`, from the column `start` up to `end`.
#[track_caller]
fn assert_place(source: &Source, wanted: &str, line: u32, start: u16, end: u16) {
    let span = span_of(source, wanted);
    let columns = Columns { start, end };
    assert_eq!(source.line_and_columns(span), (line, columns));
    assert_eq!(LineCounter::new(source).line_and_columns(span), (line, columns));
    assert_eq!(source.column(span), u32::from(start));
    assert_eq!(source.span_at(line, columns), Some(span));
}

fn source(text: &str) -> Arc<Source> {
    Source::new("test", text)
}

fn rendered(source: &Arc<Source>, span: Span) -> String {
    Diagnostic::error(Code::Syntax, "here").at(source, span).to_string()
}

#[test]
fn each_written_character_is_one_column() {
    assert_place(&source("a\n\t\tb -> y+"), "b -> y+", 2, 3, 10);
    assert_place(&source("요청 → y↑ ▯ z"), "y↑", 1, 6, 8);
    assert_place(&source("ａ\u{3000}－＞ y＋"), "y+", 1, 6, 8);
    assert_place(&source("“é” —> y−"), "->", 1, 5, 7);
    assert_place(&source("\u{feff}a b"), "b", 1, 3, 4);
}

#[test]
fn dropped_characters_keep_their_columns() {
    let source = source("x\u{200b}\n\u{200b}\u{200b}a\u{ad}b\u{200b} c\u{200b}");
    assert_place(&source, "x", 1, 1, 2);
    assert_place(&source, "ab", 2, 3, 6);
    assert_place(&source, "c", 2, 8, 9);
}

#[test]
fn a_character_that_becomes_two_is_one_column() {
    let source = source("x ≔ 1; y ≔ 2\nz ≔ 3");
    assert_place(&source, ":=", 1, 3, 4);
    assert_place(&source, "y := 2", 1, 8, 13);
    assert_place(&source, "3", 2, 5, 6);
    for half in [":", "="] {
        assert_eq!(source.columns(span_of(&source, half)), Columns { start: 3, end: 4 });
    }
}

#[test]
fn encodings_and_line_ends_change_no_column() {
    for line_end in ["\n", "\r\n", "\r", "\r\r\n", "\u{2028}"] {
        let text = format!("\u{feff}a{line_end}𝑥 ≔\u{a0}b{line_end}");
        let little_endian = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big_endian = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [little_endian, big_endian, text.into_bytes()] {
            let source = Source::from_bytes("test".into(), bytes).unwrap();
            assert_place(&source, "a", 1, 1, 2);
            assert_place(&source, "b", 2, 5, 6);
        }
    }
}

#[test]
fn a_span_of_several_lines_shows_its_first() {
    let source = source("x ≔ a  \n + b");
    assert_eq!(source.columns(span_of(&source, "a  \n + b")), Columns { start: 5, end: 6 });
}

#[test]
fn columns_beyond_16_bits_stand_for_the_whole_line() {
    let source = source(&format!("{}a{}b", "≔é".repeat(30_000), " ".repeat(10_000)));
    assert_place(&source, "a", 1, 60_001, 60_002);
    assert_eq!(source.columns(span_of(&source, "b")), Columns::default());
    assert_eq!(source.column(span_of(&source, "b")), 70_002);
}

#[test]
fn a_diagnostic_quotes_the_line_as_it_was_written() {
    let source = source("skip;\nｘ ≔ y\u{200b} − oops");
    let expected = "error[syntax]: here\n --> test:2:10\n  |\n2 | ｘ ≔ y\u{200b} − oops\n  |          ^^^^";
    assert_eq!(rendered(&source, span_of(&source, "oops")), expected);
}

#[test]
fn any_span_of_an_odd_line_is_rendered() {
    let odd = "\u{200b}\u{202e}ａ\t≔\u{200d}\u{fe0f}\u{3000}é\u{ad}";
    for text in [format!("{odd}\n\u{200b}"), format!("\u{a0}{}", odd.repeat(40))] {
        let source = source(&text);
        for start in 0..=source.text.len() {
            for length in [0, 1, 3, 200] {
                rendered(&source, Span::new(start, start + length));
            }
        }
    }
}
