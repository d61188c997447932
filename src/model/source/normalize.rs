//! From text as people write it to the text that the parsers expect.
//!
//! Rules get pasted from papers and word processors, with their own dashes, arrows, quotes and invisible
//! marks. Each becomes the one spelling that the grammars know, except within a quoted name.

use super::written::WrittenText;

const BYTE_ORDER_MARK: char = '\u{feff}';
/// Ctrl-Z, with which DOS ended its files.
const END_OF_FILE: char = '\x1a';

/// The text with `\n` for every line end and with look-alikes replaced, and the way back to what was written.
pub(super) fn normalize(mut text: String) -> (String, WrittenText) {
    // Line ends take no columns, so these changes need no record.
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    text.truncate(text.trim_end_matches(END_OF_FILE).len());
    if text.is_ascii() {
        return (text, WrittenText::default());
    }
    replace_look_alikes(text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&text))
}

fn replace_look_alikes(text: &str) -> (String, WrittenText) {
    let mut normalized = String::with_capacity(text.len());
    let mut written = WrittenText::default();
    let mut open_quote = None;
    for (at, c) in text.char_indices() {
        if matches!(c, '\n' | '\u{85}' | '\u{2028}' | '\u{2029}') {
            open_quote = None;
            normalized.push('\n');
            continue;
        }
        let start = normalized.len();
        match (open_quote, c) {
            (None, '"' | '“' | '”' | '„' | '＂') => {
                open_quote = Some(c);
                normalized.push('"');
            }
            (Some(opening), _) if closes_quote(opening, c) => {
                open_quote = None;
                normalized.push('"');
            }
            (Some(_), _) => normalized.push(c),
            // A long dash may stand for one hyphen or for two, so it is replaced only as part of an arrow.
            (None, '—') if text[at + c.len_utf8()..].starts_with('>') => normalized.push('-'),
            (None, '≔') => normalized.push_str(":="),
            (None, _) => normalized.extend(plain_form(c)),
        }
        if !c.is_ascii() && !normalized[start..].starts_with(c) {
            written.note_replacement(c, &normalized, start);
        }
    }
    written.count_characters(&normalized);
    (normalized, written)
}

/// A name in plain quotes may hold typographic ones.
fn closes_quote(opening: char, c: char) -> bool {
    c == '"' || (opening != '"' && matches!(c, '“' | '”' | '＂'))
}

/// The character that `c` looks like; none if it is invisible.
fn plain_form(c: char) -> Option<char> {
    Some(match c {
        _ if c.is_ascii() => c,
        '\u{ad}'
        | '\u{200b}'..='\u{200f}'
        | '\u{202a}'..='\u{202e}'
        | '\u{2060}'
        | '\u{fe0e}'
        | '\u{fe0f}'
        | BYTE_ORDER_MARK => return None,
        _ if c.is_whitespace() => ' ',
        // The full-width forms are in the order of ASCII.
        '！'..='～' => char::from((c as u32 - '！' as u32) as u8 + b'!'),
        '−' | '–' | '‐' | '‑' | '‒' | '﹣' => '-',
        '⟼' | '➔' | '➜' | '➝' | '➞' | '➙' | '➡' | '⭢' | '⇾' | '￫' | '🡒' | '🠂' => {
            '→'
        }
        '⟹' | '⇨' => '⇒',
        '⬆' | '⭡' | '￪' => '↑',
        '⬇' | '⭣' | '￬' => '↓',
        '☐' | '◻' | '▢' | '⌷' | '⫿' => '▯',
        '∼' | '˜' => '~',
        '￢' => '¬',
        '⋀' => '∧',
        '⋁' => '∨',
        '∣' | '│' => '|',
        '⩽' | '≦' => '≤',
        '⩾' | '≧' => '≥',
        '∗' | '×' => '*',
        '‘' | '’' => '\'',
        _ => c,
    })
}
