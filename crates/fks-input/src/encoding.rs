//! The names of text encodings.

/// How the bytes of an input stand for text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Encoding {
    /// Bytes as they are, unchecked.
    Raw,
    /// What a byte-order mark says, or else bytes as they are.
    Unchecked,
    /// Text that is checked, and converted to UTF-8.
    Text(&'static encoding_rs::Encoding),
}

impl Encoding {
    /// The encoding called `name`, or advice on what to call one.
    pub fn parse(name: &str) -> Result<Self, &'static str> {
        let name = name.to_ascii_lowercase();
        // Names that Windows and Python use, but the WHATWG list lacks.
        let label = match name.as_str() {
            "raw" => return Ok(Self::Raw),
            "utf-8-sig" => "utf-8",
            "utf16" | "utf16le" | "utf-16-le" => "utf-16le",
            "utf16be" | "utf-16-be" => "utf-16be",
            "latin-1" => "latin1",
            "mac-roman" | "macroman" => "macintosh",
            "cp874" => "windows-874",
            "cp932" => "shift_jis",
            "cp936" => "gbk",
            "cp949" => "euc-kr",
            "cp950" => "big5",
            label => label,
        };
        encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())
            .map(Self::Text)
            .ok_or("try utf-8, utf-16le, utf-16be, windows-1252, shift_jis, gbk or raw")
    }

    /// What messages call it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Raw | Self::Unchecked => "raw bytes",
            Self::Text(encoding) => encoding.name(),
        }
    }
}
