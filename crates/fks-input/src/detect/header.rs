//! Judging whether the first row names the columns, from all its cells and the rows below.
//!
//! The judgement never changes how a file is read. It only decides whether the format's default
//! deserves a warning.

/// Words that the names of columns are made of, and that a cell of data seldom is.
const NAME_WORDS: &str = "\
    account address age alias amount answer artist attribute author barcode brand capital category \
    city class client code col color colour column comment company content continent cost count \
    country currency customer data date definition department desc description digest domain ean \
    email entity field file filename firstname fruit gene genre group guid hash host hostname id \
    identifier index input ip ipv4 ipv6 isbn item k key keyword kind label lang language lastname \
    lemma link location login mail md5 meaning message name no note num number order organization \
    output owner password path phone phrase postcode prefix price product qty quantity query \
    question rank ref reference region result role score sentence sha1 sha256 size sku slug source \
    state status string subject surname symbol tag target term text ticker time timestamp title \
    token total translation type uid uri url user userid username uuid v val value vendor version \
    word year zip \
    adresse bezeichnung clave codigo código nom nombre nome nummer schlüssel valeur valor wert";

/// Words that make a name of whatever comes before them, as in `Invoice ID`.
const NAME_ENDINGS: &str = "address code date id key name no num number type url value";

/// A column's first cell, and the cells below it that are not empty.
pub struct Column<'a> {
    pub top: &'a [u8],
    below: Vec<&'a [u8]>,
}

impl<'a> Column<'a> {
    pub fn new(top: &'a [u8], below: impl Iterator<Item = &'a [u8]>) -> Self {
        let below = below
            .map(<[u8]>::trim_ascii)
            .filter(|cell| !cell.is_empty());
        Self {
            top: top.trim_ascii(),
            below: below.collect(),
        }
    }

    /// Whether the top is what columns are seldom called, or is one of a series with the next.
    pub fn top_is_data(&self) -> bool {
        is_data(self.top)
            || self
                .below
                .first()
                .is_some_and(|next| are_like_codes(self.top, next))
    }

    /// Whether the top is a usual name for a column, which most cells below are not.
    pub fn top_is_name(&self) -> bool {
        if !is_name(self.top) {
            return false;
        }
        let names = self.below.iter().filter(|cell| is_name(cell)).count();
        let dotted = |cell: &&[u8]| cell.contains(&b'.');
        (names < 2 || 2 * names <= self.below.len())
            && !(dotted(&self.top) && self.below.iter().any(dotted))
    }

    /// Whether the top is a word above at least `rows` numbers, dates or the like.
    pub fn is_word_over_data(&self, rows: usize) -> bool {
        self.top_is_word() && self.all_below(rows, is_data)
    }

    /// Whether the top is a word above at least `rows` cells that all have digits.
    pub fn is_word_over_codes(&self, rows: usize) -> bool {
        self.top_is_word()
            && !has_digit(self.top)
            && self.all_below(rows, has_digit)
            && !self.is_even()
    }

    /// Whether the top has a style that none of at least `rows` cells below has: another letter
    /// case, an underscore, or a single letter.
    pub fn differs_in_style(&self, rows: usize) -> bool {
        let case = |cell: &[u8]| {
            let text = String::from_utf8_lossy(cell);
            (
                text.chars().any(char::is_uppercase),
                text.chars().any(char::is_lowercase),
            )
        };
        let other_case = self
            .below
            .first()
            .map(|cell| case(cell))
            .filter(|&own| own != case(self.top));
        self.top_is_word()
            && (other_case.is_some_and(|other| self.all_below(rows, |cell| case(cell) == other))
                || (self.top.contains(&b'_') && self.all_below(rows, |cell| !cell.contains(&b'_'))))
    }

    /// Whether the top is a single letter, above longer cells.
    pub fn is_letter_over_words(&self) -> bool {
        self.top.len() == 1 && self.top_is_word() && self.all_below(1, |cell| cell.len() > 1)
    }

    fn top_is_word(&self) -> bool {
        let start = self.top.iter().find(|byte| !b"#@_ ".contains(byte));
        start.is_some_and(|byte| byte.is_ascii_alphabetic() || !byte.is_ascii())
            && !self.top_is_data()
    }

    /// Whether all cells are equally long, as `ZZ`, `A1` and `B2` are.
    fn is_even(&self) -> bool {
        self.all_below(1, |cell| cell.len() == self.top.len())
    }

    fn all_below(&self, rows: usize, test: impl Fn(&[u8]) -> bool) -> bool {
        self.below.len() >= rows && self.below.iter().all(|cell| test(cell))
    }
}

/// Whether there is a strong sign that the tops are a header.
pub fn is_surely_header(columns: &[Column]) -> bool {
    // A header can have numbers too, such as years, but then it starts with a name.
    match columns.iter().any(Column::top_is_data) {
        true => columns[0].top_is_name(),
        false => columns
            .iter()
            .any(|column| column.top_is_name() || column.is_word_over_data(1)),
    }
}

/// Whether there is any sign that the tops are a header. In a single column only a strong one
/// counts, because one odd key at the top of a list is common.
pub fn is_likely_header(columns: &[Column]) -> bool {
    let odd = |column: &Column| column.is_word_over_codes(1) || column.differs_in_style(2);
    is_surely_header(columns)
        || (columns.len() > 1
            && !columns.iter().any(Column::top_is_data)
            && (columns.iter().any(odd) || columns.iter().all(Column::is_letter_over_words)))
}

/// Whether a cell is a few words, as usual in a column's name.
pub fn is_name(cell: &[u8]) -> bool {
    let Some(text) = str::from_utf8(cell)
        .ok()
        .filter(|_| cell.len() <= 60 && !is_data(cell))
    else {
        return false;
    };
    let (mut spaced, mut after_lower) = (String::new(), false);
    for c in text.chars() {
        if !c.is_alphanumeric() || (after_lower && c.is_uppercase()) {
            spaced.push(' ');
        }
        spaced.extend(c.to_lowercase().filter(|c| c.is_alphanumeric()));
        after_lower = c.is_lowercase();
    }
    let words: Vec<_> = spaced.split_whitespace().collect();
    let is_among = |list: &str, word: &str| {
        let singular = word.strip_suffix('s').unwrap_or(word);
        list.split(' ').any(|name| name == word || name == singular)
    };
    let (Some(first), Some(last)) = (words.first(), words.last()) else {
        return false;
    };
    words.len() <= 4
        && (words.iter().all(|word| is_among(NAME_WORDS, word))
            || is_among(NAME_ENDINGS, last)
            || *first == "id")
        && !words
            .iter()
            .any(|word| word.starts_with(|c: char| c.is_ascii_digit()))
}

/// Whether a cell is what columns are seldom called: a number, date, digest, email address or URL.
pub fn is_data(cell: &[u8]) -> bool {
    let all = |test: fn(&u8) -> bool| {
        cell.iter()
            .all(|byte| test(byte) || b"+-.,:/ ".contains(byte))
    };
    let numeric = all(u8::is_ascii_digit) || (cell.len() >= 6 && all(u8::is_ascii_hexdigit));
    let domain = memchr::memchr(b'@', cell)
        .filter(|&at| at > 0)
        .map(|at| &cell[at..]);
    (numeric && has_digit(cell))
        || domain.is_some_and(|domain| domain.contains(&b'.'))
        || memchr::memmem::find(cell, b"://").is_some()
}

fn has_digit(cell: &[u8]) -> bool {
    cell.iter().any(u8::is_ascii_digit)
}

/// Whether two cells differ only in their digits, as `SKU-17` and `SKU-204` do.
fn are_like_codes(one: &[u8], other: &[u8]) -> bool {
    let rest = |cell: &[u8]| -> Vec<u8> {
        cell.iter()
            .copied()
            .filter(|byte| !byte.is_ascii_digit())
            .collect()
    };
    let (stem, other_stem) = (rest(one), rest(other));
    stem == other_stem && stem.len() < one.len().min(other.len())
}
