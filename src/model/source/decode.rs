//! From bytes as people save them to the text that the parsers expect.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

/// Stands for bytes that are not UTF-8. In a comment it does no harm; no parser takes it elsewhere.
pub const UNDECODED: char = char::REPLACEMENT_CHARACTER;

/// The text of a file, or why it has none.
///
/// A legacy code page cannot be told from another, so it is not guessed at.
pub fn decode(bytes: Vec<u8>) -> Result<String, &'static str> {
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err("it is in UTF-32");
    }
    let text =
        match Encoding::for_bom(&bytes).map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(&bytes)) {
            Some(encoding) => encoding.decode_with_bom_removal(&bytes).0.into_owned(),
            None => String::from_utf8(bytes)
                .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into()),
        };
    if text.contains('\0') { Err("it holds zero bytes, as binary and compressed files do") } else { Ok(text) }
}

/// ASCII in UTF-16 shows as a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(4096)];
    let zeros = |offset| head.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    let even = zeros(0);
    let odd = zeros(1);
    let is_likely = |zeros: usize, others| zeros > head.len() / 8 && zeros > 4 * others;
    [(is_likely(odd, even), UTF_16LE), (is_likely(even, odd), UTF_16BE)]
        .into_iter()
        .find(|c| c.0)
        .map(|c| c.1)
}

/// Makes every line end `\n`, and outside quoted names replaces look-alikes by what they look like.
pub fn tidy(mut text: String) -> String {
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    // DOS ended its files with Ctrl-Z.
    text.truncate(text.trim_end_matches('\x1a').len());
    if text.is_ascii() {
        return text;
    }
    let mut tidied = String::with_capacity(text.len());
    let mut opening = None;
    for (at, c) in text.char_indices() {
        match (opening, c) {
            (None, '"' | '“' | '”' | '„' | '＂')
            | (Some(_), '"')
            | (Some('“' | '”' | '„' | '＂'), '“' | '”' | '＂') => {
                opening = opening.xor(Some(c));
                tidied.push('"');
            }
            (_, '\n' | '\u{85}' | '\u{2028}' | '\u{2029}') => {
                opening = None;
                tidied.push('\n');
            }
            (Some(_), _) => tidied.push(c),
            // Alone, a long dash may have been one hyphen or two.
            (None, '—') if text[at + c.len_utf8()..].starts_with('>') => tidied.push('-'),
            (None, '≔') => tidied.push_str(":="),
            (None, _) => tidied.extend(plain(c)),
        }
    }
    tidied
}

fn plain(c: char) -> Option<char> {
    Some(match c {
        _ if c.is_ascii() => c,
        '\u{ad}'
        | '\u{200b}'..='\u{200f}'
        | '\u{202a}'..='\u{202e}'
        | '\u{2060}'
        | '\u{fe0e}'
        | '\u{fe0f}'
        | '\u{feff}' => return None,
        _ if c.is_whitespace() => ' ',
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
