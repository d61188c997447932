//! Files that are not text, known by their first bytes.

const FROM_WORKCRAFT: &str =
    "in Workcraft, export the model as a signal transition graph (.g), and give qdi that file";

/// The first bytes of each format, what it is called, and the way in.
const FORMATS: [(&[u8], &str, &str); 7] = [
    (b"PK\x03\x04", "a zip archive", "unpack it with `unzip`, and name the file in it"),
    (b"\x1f\x8b", "compressed with gzip", "unpack it with `gunzip`"),
    (b"\xfd7zXZ\0", "compressed with xz", "unpack it with `unxz`"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd", "unpack it with `unzstd`"),
    (b"BZh91AY&SY", "compressed with bzip2", "unpack it with `bunzip2`"),
    (b"\0\x06\0\x02", "a GDSII layout", "give qdi the production rules that the layout was made from"),
    (b"%PDF-", "a PDF document", "copy the rules into a text file that ends in .prs"),
];

/// What the file is, and how to get a text from it that qdi reads; nothing if it may be text.
pub fn recognize(name: &str, bytes: &[u8]) -> Option<(&'static str, &'static str)> {
    const WORKCRAFT_MEMBER: &[u8] = b"model.xml";
    let &(magic, format, way_in) = FORMATS.iter().find(|(magic, ..)| bytes.starts_with(magic))?;
    let has_model = || bytes.windows(WORKCRAFT_MEMBER.len()).any(|window| window == WORKCRAFT_MEMBER);
    if magic.starts_with(b"PK") && (name.to_ascii_lowercase().ends_with(".work") || has_model()) {
        return Some(("a Workcraft model", FROM_WORKCRAFT));
    }
    Some((format, way_in))
}
