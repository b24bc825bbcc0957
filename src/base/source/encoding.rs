//! Turns the bytes of a file into text.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Honours a byte-order mark. Without one, text that is not UTF-8 is read as Windows-1252: outside
/// comments and quoted names the languages are ASCII, so a wrong code page cannot change a model's
/// meaning.
fn detect(bytes: &[u8]) -> (&'static Encoding, usize) {
    match (Encoding::for_bom(bytes), bytes) {
        (Some(marked), _) => marked,
        (None, [1..=127, 0, _, 0, ..]) => (UTF_16LE, 0),
        (None, [0, 1..=127, 0, _, ..]) => (UTF_16BE, 0),
        (None, _) if str::from_utf8(bytes).is_ok() => (encoding_rs::UTF_8, 0),
        (None, _) => (WINDOWS_1252, 0),
    }
}

/// The text with the encoding, mark and line endings of `original`. `None` if decoding that has
/// lost something.
pub fn encode_like(original: &[u8], text: &str) -> Option<Vec<u8>> {
    let (encoding, mark) = detect(original);
    let old = encoding.decode_without_bom_handling_and_without_replacement(&original[mark..])?;
    let text = if old.contains("\r\n") { text.replace('\n', "\r\n") } else { text.to_owned() };
    let mut bytes = original[..mark].to_vec();
    match () {
        _ if encoding == UTF_16LE => bytes.extend(text.encode_utf16().flat_map(u16::to_le_bytes)),
        _ if encoding == UTF_16BE => bytes.extend(text.encode_utf16().flat_map(u16::to_be_bytes)),
        _ => bytes.extend(&*encoding.encode(&text).0),
    }
    Some(bytes)
}

pub fn decode(bytes: &[u8]) -> String {
    let (encoding, mark) = detect(bytes);
    let text = match encoding == encoding_rs::UTF_8 {
        // encoding_rs is built without optimisation, so the usual case does without it.
        true => String::from_utf8_lossy(&bytes[mark..]),
        false => encoding.decode_without_bom_handling(&bytes[mark..]).0,
    };
    // A lone carriage return must end a `//` comment, or the comment would swallow the lines after
    // it.
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.into_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_usual_way_of_saving_gives_the_same_text() {
        let text = "// Güte\nmodule m\n";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let saved = [
            [b"\xEF\xBB\xBF", text.as_bytes()].concat(),
            [b"\xFF\xFE", &little[..]].concat(),
            [b"\xFE\xFF", &big[..]].concat(),
            little,
            big,
            b"// G\xFCte\r\nmodule m\r\n".to_vec(),
            text.replace('\n', "\r").into_bytes(),
        ];
        for bytes in saved {
            assert_eq!(decode(&bytes), text);
        }
    }
}
