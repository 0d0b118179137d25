//! Probe counts against load, as SVG.

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;

use crate::counts::Costs;
use crate::report::grouped;
use crate::schemes::{Row, Scheme};

const FONT: &str = "sans-serif";
/// Told apart under the common kinds of colour blindness.
const COLOURS: [RGBColor; 3] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
];

struct Panel {
    title: &'static str,
    measured: fn(&Costs) -> f64,
    predicted: Option<fn(Scheme, f64) -> f64>,
}

const PANELS: [Panel; 3] = [
    Panel {
        title: "Mean hit",
        measured: |costs| costs.hit.mean(),
        predicted: Some(Scheme::predicted_hit),
    },
    Panel {
        title: "Mean miss",
        measured: |costs| costs.miss.mean(),
        predicted: Some(Scheme::predicted_miss),
    },
    Panel {
        title: "Worst search",
        measured: |costs| costs.worst() as f64,
        predicted: None,
    },
];

pub fn draw(curves: &[(Scheme, Vec<Row>)], fks: &Costs, keys: usize) -> Result<String> {
    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, (960, 400)).into_drawing_area();
        page.fill(&WHITE)?;
        let title = format!(
            "Probes per search, n = {}: dots are measured, curves predicted",
            grouped(keys)
        );
        let body = page.margin(10, 0, 0, 0).titled(&title, (FONT, 21))?;
        for (i, (area, panel)) in body.split_evenly((1, 3)).iter().zip(&PANELS).enumerate() {
            draw_panel(area, panel, curves, fks, i == 0)?;
        }
        page.present()?;
    }
    Ok(svg)
}

fn draw_panel(
    area: &DrawingArea<SVGBackend<'_>, Shift>,
    panel: &Panel,
    curves: &[(Scheme, Vec<Row>)],
    fks: &Costs,
    with_legend: bool,
) -> Result<()> {
    let rows = curves.iter().flat_map(|(_, rows)| rows);
    let highest = rows
        .map(|row| (panel.measured)(&row.costs))
        .fold(60.0, f64::max);
    let ticks = (0..9).flat_map(|power| [1.0, 3.0].map(|digit| digit * 10f64.powi(power)));
    let top = 1.4 * highest;
    let probes = (0.9..top)
        .log_scale()
        .with_key_points(ticks.take_while(|&tick| tick < top).collect());

    let mut chart = ChartBuilder::on(area)
        .caption(panel.title, (FONT, 18))
        .margin(12)
        .x_label_area_size(40)
        .y_label_area_size(40)
        .build_cartesian_2d(0.0..1.0, probes)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.1))
        .x_labels(6)
        .x_desc("load α")
        .y_label_formatter(&|probes| format!("{probes:.0}"))
        .label_style((FONT, 15))
        .draw()?;

    for ((scheme, rows), colour) in curves.iter().zip(COLOURS) {
        if let Some(predicted) = panel.predicted {
            let loads = (2..=36).map(|step| f64::from(step) / 40.0);
            let curve = loads.map(|load| (load, predicted(*scheme, load)));
            chart.draw_series(LineSeries::new(curve, colour.stroke_width(1)))?;
        }
        let dot = move |at| Circle::new(at, 4, colour.filled());
        chart
            .draw_series(
                rows.iter()
                    .map(|row| dot((row.load, (panel.measured)(&row.costs)))),
            )?
            .label(scheme.name())
            .legend(move |(x, y)| Circle::new((x + 10, y), 4, colour.filled()));
    }
    // FKS has no load to choose, so its one measurement is a level line.
    let level = [0.0, 1.0].map(|load| (load, (panel.measured)(fks)));
    chart
        .draw_series(LineSeries::new(level, BLACK.stroke_width(2)))?
        .label("textbook FKS, measured")
        .legend(|(x, y)| PathElement::new([(x, y), (x + 20, y)], BLACK.stroke_width(2)));

    if with_legend {
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::UpperLeft)
            .background_style(WHITE)
            .label_font((FONT, 15))
            .draw()?;
    }
    Ok(())
}
