//! Cells that a spreadsheet would run.

/// Whether a spreadsheet that opens CSV or TSV could take `cell` for a formula. An apostrophe in
/// front makes it text. A plain number such as `-1.5` is no formula.
pub fn is_formula(cell: &[u8]) -> bool {
    // Spreadsheets may drop spaces before a formula, and take quotes in TSV for quoting.
    let lead = cell.iter().take_while(|byte| b" \"".contains(byte)).count();
    match &cell[lead..] {
        [b'=' | b'@' | b'\t' | b'\r' | b'\n', ..] => true,
        [b'+' | b'-', rest @ ..] => {
            let is_number = str::from_utf8(rest).is_ok_and(|rest| rest.parse::<f64>().is_ok());
            !(is_number
                && rest
                    .first()
                    .is_some_and(|byte| byte.is_ascii_digit() || *byte == b'.'))
        }
        _ => false,
    }
}
