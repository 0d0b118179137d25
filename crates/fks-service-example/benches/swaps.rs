//! The full load run, for figures: `cargo bench -p fks-service-example`. It takes about 40 seconds
//! and needs Linux.

#[path = "../tests/load/mod.rs"]
mod load;

use std::time::Duration;

use load::{BATCH_EVERY, BATCH_KEYS, CLIENTS, Plan, SWAPS};

fn main() -> anyhow::Result<()> {
    // `cargo test --all-targets` runs this too, unoptimised and without the flag.
    if !std::env::args().any(|arg| arg == "--bench") {
        return Ok(());
    }
    let plan = Plan {
        keys: 1_000_000,
        steady: Duration::from_secs(8),
        pace: Duration::from_millis(250),
    };
    let outcome = load::run(&plan)?;
    println!(
        "{} keys in {} MB; {CLIENTS} connections; 1 request in {BATCH_EVERY} is a batch of {BATCH_KEYS}\n",
        plan.keys,
        outcome.file_bytes / 1_000_000,
    );
    println!("| | seconds | requests | requests/s | p50, µs | p99, µs | p99.9, µs | max, µs |");
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    for (name, (time, latencies)) in ["no swaps", "with swaps"].iter().zip(&outcome.phases) {
        let (seconds, requests) = (time.as_secs_f64(), latencies.len());
        let [p50, p99, p999, max] =
            [500, 990, 999, 1000].map(|mille| latencies[(requests - 1) * mille / 1000].as_micros());
        let rate = requests as f64 / seconds;
        println!(
            "| {name} | {seconds:.1} | {requests} | {rate:.0} | {p50} | {p99} | {p999} | {max} |"
        );
    }
    // The run would have ended with an error otherwise.
    println!(
        "\n{SWAPS} swaps, {} to bad files, all refused; no failed request, no wrong or mixed answer",
        outcome.refusals
    );
    for (when, held) in ["before", "after"].iter().zip(outcome.resources) {
        println!(
            "{when}: {} descriptors, {} index mapping, {} mappings in all",
            held.descriptors, held.index_mappings, held.all_mappings
        );
    }
    Ok(())
}
