//! Everything that goes to standard error.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;

use clap::builder::styling::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::host::Host;
use crate::show;

#[derive(Clone)]
pub struct Terminal {
    quiet: bool,
    bar: ProgressBar,
    /// The program that runs this command inside itself, and takes its warnings.
    pub host: Option<Arc<Host>>,
}

impl Terminal {
    pub fn new(quiet: bool) -> Self {
        let bar = ProgressBar::hidden();
        Self {
            quiet,
            bar,
            host: None,
        }
    }

    /// The same terminal with a progress bar, if someone is there to watch it.
    pub fn with_progress(&self) -> Self {
        let mut terminal = self.clone();
        if !self.quiet && io::stderr().is_terminal() {
            terminal.bar = ProgressBar::no_length().with_finish(ProgressFinish::AndClear);
        }
        terminal
    }

    pub fn bar(&self) -> &ProgressBar {
        &self.bar
    }

    /// Starts the bar afresh. Without a total it counts bytes instead of filling up.
    pub fn begin(&self, stage: &'static str, total: Option<u64>) {
        let template = match total {
            Some(_) => "{msg:8} [{wide_bar:.cyan}] {percent:>3}% {elapsed:>4}",
            None => "{msg:8} {binary_bytes} ({binary_bytes_per_sec}) {elapsed}",
        };
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        self.bar.set_style(style.progress_chars("=> "));
        self.bar.set_message(stage);
        self.bar.update(|state| {
            state.set_pos(0);
            state.set_len(total.unwrap_or(u64::MAX));
        });
    }

    /// A summary or remark, which `--quiet` leaves out.
    pub fn note(&self, message: &str) {
        if !self.quiet {
            self.print(Style::new(), "", message);
        }
    }

    pub fn warn(&self, message: &str) {
        if let Some(host) = &self.host {
            return host.outcome().warnings.push(show::printable(message));
        }
        self.print(AnsiColor::Yellow.on_default().bold(), "warning: ", message);
    }

    pub fn error(&self, message: &str) {
        self.print(AnsiColor::Red.on_default().bold(), "error: ", message);
    }

    fn print(&self, style: Style, label: &str, message: &str) {
        let line = format!("{style}{label}{style:#}{}\n", show::printable(message));
        // anstream drops the colour in a pipe and under NO_COLOR. If standard error is gone, there
        // is nowhere left to complain.
        let _ = self
            .bar
            .suspend(|| anstream::stderr().write_all(line.as_bytes()));
    }
}
