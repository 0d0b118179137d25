//! The results as Markdown tables that also line up in a terminal.

use crate::adversary::{self, Attack};
use crate::counts::Costs;
use crate::real_index::Builds;
use crate::schemes::Row;
use crate::workload::Workload;

pub fn probes(work: &Workload, rows: &[Row], fks: &Costs) -> String {
    let line = |row: &Row| {
        [
            row.scheme.name().into(),
            row.function.into(),
            format!("{:.2}", row.load),
            format!("{:.2}", row.costs.hit.mean()),
            format!("{:.2}", row.scheme.predicted_hit(row.load)),
            format!("{:.2}", row.costs.miss.mean()),
            format!("{:.2}", row.scheme.predicted_miss(row.load)),
            row.costs.worst().to_string(),
        ]
    };
    let mut lines: Vec<_> = rows.iter().map(line).collect();
    lines.push([
        "textbook FKS".into(),
        "Carter–Wegman".into(),
        String::new(),
        format!("{:.2}", fks.hit.mean()),
        "3.00".into(),
        format!("{:.2}", fks.miss.mean()),
        "≤ 3".into(),
        fks.worst().to_string(),
    ]);
    let caption = format!(
        "Probes per search (keys: {}, absent keys: {}, tables a row: {})",
        grouped(work.keys.len()),
        grouped(work.absent.len()),
        work.draws
    );
    let header = [
        "scheme",
        "function",
        "α",
        "hit",
        "predicted",
        "miss",
        "predicted",
        "worst",
    ];
    markdown(&caption, header, 2, &lines)
}

pub fn index(work: &Workload, builds: &Builds) -> String {
    let n = work.keys.len();
    let whole = |number: f64| grouped(number.round() as usize);
    let Builds {
        slots, comparisons, ..
    } = builds;
    let lines = [
        (
            "Σ nᵢ², mean",
            format!(
                "{} ± {}",
                whole(slots.mean()),
                whole(slots.standard_error())
            ),
            format!("2n − 1 = {}", grouped(2 * n - 1)),
        ),
        (
            "Σ nᵢ², worst",
            grouped(slots.worst as usize),
            format!("≤ 4n = {}", grouped(4 * n)),
        ),
        (
            "level-1 draws per build",
            format!("{:.2}", builds.level1_draws.mean()),
            "< 2".into(),
        ),
        (
            "level-2 draws per bucket with keys",
            format!("{:.2}", builds.level2_draws),
            "< 2".into(),
        ),
        (
            "key comparisons, worst hit",
            comparisons.hit.worst.to_string(),
            "1".into(),
        ),
        (
            "key comparisons, worst miss",
            comparisons.miss.worst.to_string(),
            "≤ 1".into(),
        ),
    ]
    .map(|(what, measured, predicted)| [what.into(), measured, predicted]);
    let caption = format!("The fks index of the same keys (builds: {})", builds.count);
    markdown(&caption, ["count", "measured", "predicted"], 1, &lines)
}

pub fn attacks(attacks: &[Attack]) -> String {
    let line = |attack: &Attack| {
        [
            attack.target.into(),
            attack.family.into(),
            format!("{:.1}", attack.known.mean()),
            attack.known.worst.to_string(),
            format!("{:.2} ± {:.2}", attack.drawn.mean(), attack.error),
            format!("≤ {:.2}", attack.bound),
            attack.drawn.worst.to_string(),
            attack.index_worst.to_string(),
        ]
    };
    let caption = format!(
        "Probes per hit with chaining, on {} integers chosen to collide (draws: {})",
        grouped(adversary::KEYS),
        adversary::DRAWS
    );
    let header = [
        "fixed function",
        "drawn function",
        "fixed: mean",
        "worst",
        "drawn: mean",
        "expected",
        "worst",
        "fks: key comparisons",
    ];
    markdown(
        &caption,
        header,
        2,
        &Vec::from_iter(attacks.iter().map(line)),
    )
}

/// A table whose first `text_columns` are aligned left, and the rest right.
fn markdown<const N: usize>(
    caption: &str,
    header: [&str; N],
    text_columns: usize,
    rows: &[[String; N]],
) -> String {
    let header = header.map(String::from);
    let widths: [usize; N] = std::array::from_fn(|column| {
        let cells = rows.iter().chain([&header]).map(|row| &row[column]);
        cells.map(|cell| cell.chars().count()).fold(3, usize::max)
    });
    let rule = std::array::from_fn(|column| {
        let end = if column < text_columns { "-" } else { ":" };
        "-".repeat(widths[column] - 1) + end
    });
    let mut text = format!("{caption}:\n\n");
    for row in [&header, &rule].into_iter().chain(rows) {
        for (column, (cell, width)) in row.iter().zip(widths).enumerate() {
            text += &if column < text_columns {
                format!("| {cell:<width$} ")
            } else {
                format!("| {cell:>width$} ")
            };
        }
        text += "|\n";
    }
    text + "\n"
}

/// `number` with commas between the thousands.
pub fn grouped(number: usize) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1000),
    }
}
