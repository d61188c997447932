//! The source's names as harmless text. A quoted name may hold any character, a line break too.

use std::fmt::Write;

/// A name in quotes, in ASCII and on one line, so that it stays text within a comment or a string.
pub fn quoted(name: &str) -> String {
    let mut text = String::from('"');
    for character in name.chars() {
        match character {
            '"' | '\\' => text.extend(['\\', character]),
            ' '..='~' => text.push(character),
            _ => {
                for unit in character.encode_utf16(&mut [0; 2]) {
                    _ = write!(text, "\\u{unit:04x}");
                }
            }
        }
    }
    text + "\""
}

/// A name with escapes for its control characters, and for the two others that XML forbids.
pub fn visible(name: &str) -> String {
    let mut text = String::new();
    for character in name.chars() {
        if character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}') {
            text.extend(character.escape_default());
        } else {
            text.push(character);
        }
    }
    text
}
