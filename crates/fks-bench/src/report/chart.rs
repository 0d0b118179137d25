//! A bar chart of lookups per second, as SVG.

use fks_bench_harness::timing::Measure;

use super::outcome::Outcome;
use crate::{contender::Contender, markdown::figure, workload::Kind};

const MEASURES: [Measure; 4] = [
    Measure::Dependent,
    Measure::Loop,
    Measure::Misses,
    Measure::Batch,
];
const MARGIN: usize = 20;
const LABELS: usize = 160;
const PANEL: usize = 175;
const LONGEST_BAR: f64 = 120.0;
const LINE: usize = 21;

/// The chart brings its own background, so it reads on any page, whichever scheme applies.
const STYLE: &str = "\
text { font: 13px system-ui, 'Segoe UI', Helvetica, Arial, sans-serif; fill: #1f2328 }
.card { fill: #ffffff; stroke: #d0d7de } .title { font-size: 15px; font-weight: bold }
.note { fill: #59636e } .bold { font-weight: bold } .peer { fill: #9aa5b1 } .fks { fill: #1f6feb }
@media (prefers-color-scheme: dark) {
  text { fill: #e6edf3 } .card { fill: #0d1117; stroke: #3d444d } .note { fill: #9198a1 }
  .peer { fill: #656c76 } .fks { fill: #4493f8 }
}";

fn escape(text: &str) -> String {
    let text = text.replace(char::is_control, "\u{fffd}");
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}

fn text(x: usize, y: usize, class: &str, content: &str) -> String {
    format!(
        "<text x=\"{x}\" y=\"{y}\" class=\"{class}\">{}</text>\n",
        escape(content)
    )
}

/// Draws the strings and integers at 10 million keys or, in a run without them, what was measured.
pub fn chart(outcomes: &[Outcome]) -> Option<String> {
    let timed = |outcome: &&Outcome| outcome.stores.iter().any(|store| !store.samples.is_empty());
    let mut shown: Vec<&Outcome> = outcomes.iter().filter(timed).collect();
    let main = |outcome: &&Outcome| matches!(outcome.kind, Kind::Strings10m | Kind::U64);
    if shown.iter().any(main) {
        shown.retain(main);
    }
    let pages = shown.first()?.pages[0].label();

    let mut body = String::new();
    let mut y = MARGIN + 12;
    for outcome in shown {
        y = section(outcome, y, &mut body);
    }
    let note = format!(
        "Million lookups a second, {pages}; longer is faster. Each column has its own scale."
    );
    body += &text(MARGIN, y - 8, "note", &note);
    let (width, height) = (MARGIN + LABELS + PANEL * MEASURES.len(), y + 10);
    Some(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\" role=\"img\">\n\
         <title>Lookups a second of fks and its peers</title>\n<style>\n{STYLE}\n</style>\n\
         <rect class=\"card\" x=\"0.5\" y=\"0.5\" width=\"{}\" height=\"{}\" rx=\"8\"/>\n{body}</svg>\n",
        width - 1,
        height - 1
    ))
}

/// Draws one workload from `top` down, and gives the place for what follows.
fn section(outcome: &Outcome, top: usize, svg: &mut String) -> usize {
    let stores: Vec<_> = outcome
        .stores
        .iter()
        .filter(|store| {
            store.contender != Contender::Limit
                && (store.contender == Contender::Fks || !store.contender.is_fks())
        })
        .collect();
    let baseline = |row: usize| top + 48 + row * LINE;
    let classes = |contender| {
        if contender == Contender::Fks {
            ("bold", "fks")
        } else {
            ("", "peer")
        }
    };
    *svg += &text(MARGIN, top, "title", &outcome.title);
    for (row, store) in stores.iter().enumerate() {
        *svg += &text(
            MARGIN,
            baseline(row),
            classes(store.contender).0,
            store.contender.label(),
        );
    }
    for (column, measure) in MEASURES.into_iter().enumerate() {
        let x = MARGIN + LABELS + column * PANEL;
        let rates: Vec<_> = stores
            .iter()
            .map(|e| e.time(outcome.pages[0], measure).map(|ns| 1e3 / ns))
            .collect();
        let Some(best) = rates.iter().flatten().copied().reduce(f64::max) else {
            continue;
        };
        *svg += &text(x, top + 25, "note", measure.label());
        for (row, (store, rate)) in stores.iter().zip(rates).enumerate() {
            let (y, (label_class, bar_class)) = (baseline(row), classes(store.contender));
            let Some(rate) = rate else {
                *svg += &text(x, y, "note", "–");
                continue;
            };
            let length = LONGEST_BAR * rate / best;
            *svg += &format!(
                "<rect class=\"{bar_class}\" x=\"{x}\" y=\"{}\" width=\"{length:.1}\" height=\"15\" rx=\"2\"/>\n",
                y - 12
            );
            *svg += &text(x + length as usize + 6, y, label_class, &figure(rate));
        }
    }
    baseline(stores.len()) + 18
}
