//! From the bytes of a file to its text: UTF-8, or UTF-16 with or without a byte-order mark.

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
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    let text = match marked.or_else(|| unmarked_utf16(&bytes)) {
        Some(encoding) => encoding.decode_with_bom_removal(&bytes).0.into_owned(),
        None => match String::from_utf8(bytes) {
            Ok(text) => text,
            Err(error) => String::from_utf8_lossy(error.as_bytes()).into_owned(),
        },
    };
    if text.contains('\0') {
        return Err("it holds zero bytes, as binary and compressed files do");
    }
    Ok(text)
}

/// Recognizes UTF-16 without a byte-order mark: its ASCII characters have a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(4096)];
    let zeros_from = |offset| head.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    let even_zeros = zeros_from(0);
    let odd_zeros = zeros_from(1);
    let dominate = |zeros: usize, others: usize| zeros > head.len() / 8 && zeros > 4 * others;
    if dominate(odd_zeros, even_zeros) {
        Some(UTF_16LE)
    } else if dominate(even_zeros, odd_zeros) {
        Some(UTF_16BE)
    } else {
        None
    }
}
