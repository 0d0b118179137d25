//! Keys, paths and numbers as they appear in messages.

use std::fmt::Write;
use std::path::Path;

/// Characters of a key or field that a message shows.
const SHOWN: usize = 60;

/// Quotes a user's bytes, shortened, with whatever is invisible or could steer a terminal escaped.
pub fn quote(bytes: &[u8]) -> String {
    let mut pieces = bytes[..bytes.len().min(4 * SHOWN + 4)]
        .utf8_chunks()
        .flat_map(|chunk| {
            let valid = chunk.valid().chars().map(|c| match c {
                '\'' => c.to_string(),
                _ => c.escape_debug().to_string(),
            });
            valid.chain(chunk.invalid().iter().map(|byte| format!("\\x{byte:02x}")))
        });
    let mut quoted = format!("\"{}\"", pieces.by_ref().take(SHOWN).collect::<String>());
    if pieces.next().is_some() {
        let _ = write!(quoted, "... ({} bytes)", bytes.len());
    }
    quoted
}

/// Escapes the control characters of text that is shown without quotes.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() {
            shown.extend(c.escape_debug());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// A user's bytes as one argument for a shell, so that advice can be pasted.
pub fn argument(bytes: &[u8]) -> String {
    let text: String = String::from_utf8_lossy(bytes)
        .chars()
        .take(4 * SHOWN)
        .collect();
    let plain = |c: char| c.is_ascii_alphanumeric() || "_-+.,:/@%".contains(c);
    match !text.is_empty() && text.chars().all(plain) {
        true => text,
        false => format!("'{}'", printable(&text).replace('\'', r"'\''")),
    }
}

/// A path, with its control characters escaped.
pub fn path(path: &Path) -> String {
    printable(&path.to_string_lossy())
}

/// `1 key`, `2 keys`.
pub fn count(n: u64, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}

/// `512 B`, `1.25 KiB`.
pub fn size(bytes: u64) -> String {
    match bytes.max(1).ilog2() / 10 {
        0 => format!("{bytes} B"),
        power => {
            let unit = ["KiB", "MiB", "GiB", "TiB", "PiB", "EiB"][power as usize - 1];
            format!("{:.2} {unit}", bytes as f64 / (1u64 << (10 * power)) as f64)
        }
    }
}

/// Joins the first few items with commas.
pub fn list(items: impl IntoIterator<Item = String>) -> String {
    let mut items = items.into_iter();
    let shown = items.by_ref().take(40).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

#[cfg(test)]
mod tests {
    use super::quote;

    #[test]
    fn quoting_escapes_and_shortens() {
        assert_eq!(quote("café's".as_bytes()), "\"café's\"");
        assert_eq!(quote(b"\x1b[2J\r\"\xff"), r#""\u{1b}[2J\r\"\xff""#);
        assert_eq!(
            quote("\u{feff}\u{202e}".as_bytes()),
            r#""\u{feff}\u{202e}""#
        );
        let shortened = format!("\"{}\"... (4000 bytes)", "🍎".repeat(60));
        assert_eq!(quote("🍎".repeat(1000).as_bytes()), shortened);
    }
}
