//! Showing clap's help and usage errors.

use clap::error::{ContextKind, ContextValue};

use crate::show::printable;

/// Prints the help, version or usage error that `error` holds, and returns the exit status.
pub fn report(mut error: clap::Error) -> u8 {
    // clap quotes the arguments as they are, so a file's name could steer the terminal.
    let escape = |text: &String| printable(text);
    let context: Vec<_> = error
        .context()
        .map(|(kind, value)| (kind, value.clone()))
        .collect();
    let mut escaped_any = false;
    for (kind, value) in context {
        let escaped = match &value {
            ContextValue::String(text) => ContextValue::String(escape(text)),
            ContextValue::Strings(texts) => {
                ContextValue::Strings(texts.iter().map(escape).collect())
            }
            _ => continue,
        };
        escaped_any |= escaped != value;
        error.insert(kind, escaped);
    }
    // Tips repeat the argument among clap's own colour codes, where it cannot be told from them.
    if escaped_any {
        error.remove(ContextKind::Suggested);
    }
    // If the output is gone, there is nowhere left to complain.
    let _ = error.print();
    if error.use_stderr() { 2 } else { 0 }
}
