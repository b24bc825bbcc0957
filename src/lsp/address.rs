//! File URIs (RFC 8089), in the spellings that editors use.

use hashbrown::HashMap;
use lsp_types::Uri;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::Value;
use std::path::{Path, PathBuf};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

/// A URI that names no file stands for itself.
pub(super) fn path_of(uri: &Uri) -> PathBuf {
    PathBuf::from(file_path(uri.as_str(), cfg!(windows)).unwrap_or_else(|| uri.as_str().to_owned()))
}

pub(super) fn uri_of(path: &Path) -> Option<Uri> {
    file_uri(path.to_str()?, cfg!(windows)).parse().ok()
}

fn file_path(uri: &str, on_windows: bool) -> Option<String> {
    let (_, rest) =
        uri.split_once(':').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("file"))?;
    let rest = percent_decode_str(rest).decode_utf8_lossy();
    let (host, path) = match rest.strip_prefix("//") {
        Some(located) => located.split_at(located.find('/').unwrap_or(located.len())),
        None => ("", &*rest),
    };
    let path = match host {
        // In `file://c:/x`, what stands in place of the host is a drive.
        _ if host.len() == 2 && host.ends_with(':') => format!("/{host}{path}"),
        _ if host.is_empty() || host.eq_ignore_ascii_case("localhost") => path.to_owned(),
        _ => format!("//{host}{path}"),
    };
    if !on_windows {
        return Some(path);
    }
    let from_drive = path.strip_prefix('/').filter(|rest| rest.as_bytes().get(1) == Some(&b':'));
    Some(from_drive.unwrap_or(&path).replace('/', "\\"))
}

fn file_uri(path: &str, on_windows: bool) -> String {
    let path = if on_windows { path.replace('\\', "/") } else { path.to_owned() };
    let start = match () {
        _ if path.starts_with("//") => "file:",
        _ if path.starts_with('/') => "file://",
        _ => "file:///",
    };
    format!("{start}{}", utf8_percent_encode(&path, ESCAPED))
}

/// Editors send URIs with characters that should be escaped, such as `[`, and know a document only
/// by their own spelling. So such a URI is mended on its way in, and restored on its way out.
#[derive(Default)]
pub(super) struct Spellings {
    /// By the mended URI.
    originals: HashMap<String, String>,
}

impl Spellings {
    pub fn mend(&mut self, message: &mut Value) {
        for_each_uri(message, &mut |uri| {
            if uri.parse::<Uri>().is_err() {
                let (scheme, rest) = uri.split_once(':').unwrap_or(("file", uri));
                let decoded = percent_decode_str(rest).decode_utf8_lossy();
                let mended = format!("{scheme}:{}", utf8_percent_encode(&decoded, ESCAPED));
                self.originals.insert(mended.clone(), std::mem::replace(uri, mended));
            }
        });
    }

    pub fn restore(&self, message: &mut Value) {
        if !self.originals.is_empty() {
            for_each_uri(message, &mut |uri| {
                self.originals.get(uri).into_iter().for_each(|original| uri.clone_from(original))
            });
        }
    }
}

fn for_each_uri(message: &mut Value, visit: &mut impl FnMut(&mut String)) {
    match message {
        Value::Array(items) => items.iter_mut().for_each(|item| for_each_uri(item, visit)),
        Value::Object(fields) => {
            for (name, value) in fields {
                match (name.as_str(), value) {
                    ("uri" | "rootUri", Value::String(uri)) => visit(uri),
                    // The edits of a rename or a fix are keyed by their document.
                    ("changes", Value::Object(edits)) => {
                        for (mut uri, changes) in std::mem::take(edits) {
                            visit(&mut uri);
                            edits.insert(uri, changes);
                        }
                    }
                    (_, value) => for_each_uri(value, visit),
                }
            }
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_of_rfc_8089_names_its_file() {
        for (uri, on_unix, on_windows) in [
            ("file:///a%20b/x", "/a b/x", r"\a b\x"),
            ("file:/x", "/x", r"\x"),
            ("FILE://LocalHost/x", "/x", r"\x"),
            ("file://server/share/x", "//server/share/x", r"\\server\share\x"),
            ("file:////server/share/x", "//server/share/x", r"\\server\share\x"),
            ("file:///c%3A/x", "/c:/x", r"c:\x"),
            ("file://c:/x", "/c:/x", r"c:\x"),
        ] {
            for (is_windows, path) in [(false, on_unix), (true, on_windows)] {
                assert_eq!(file_path(uri, is_windows).as_deref(), Some(path));
                assert_eq!(
                    file_path(&file_uri(path, is_windows), is_windows).as_deref(),
                    Some(path)
                );
            }
        }
        assert_eq!(file_path("untitled:Untitled-1", false), None);
    }
}
