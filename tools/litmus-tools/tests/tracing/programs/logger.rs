//! Logs through the bridge that its argument names. It obeys each line of its input, and answers
//! with a count of the work that it has done for messages.

#![forbid(unsafe_code)]

use std::fmt;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::Mutex;

use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

static WORK: AtomicU32 = AtomicU32::new(0);

fn work() -> u32 {
    WORK.fetch_add(1, Relaxed)
}

struct Costly;

impl fmt::Display for Costly {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        work();
        f.write_str("café")
    }
}

/// The program's own logger or layer.
struct Counter;

impl log::Log for Counter {
    fn enabled(&self, _: &log::Metadata) -> bool {
        true
    }

    fn log(&self, _: &log::Record) {
        work();
    }

    fn flush(&self) {}
}

impl<S: tracing::Subscriber> Layer<S> for Counter {
    fn on_event(&self, _: &tracing::Event, _: Context<S>) {
        work();
    }
}

fn obey_log(order: &str) {
    match order {
        "levels" => log::Level::iter().for_each(|it| log::log!(target: "shop", it, "{it}")),
        "costly" => log::info!(target: "shop::till", "sold {Costly}"),
        "ask" if log::log_enabled!(target: "shop::till", log::Level::Info) => _ = work(),
        "odd" => log::info!(target: &format!("shop\n{}", "é".repeat(200)), "odd name"),
        _ => {}
    }
}

fn obey_tracing(order: &str) {
    match order {
        "levels" => {
            tracing::error!(target: "shop", "ERROR");
            tracing::warn!(target: "shop", "WARN");
            tracing::info!(target: "shop", "INFO");
            tracing::debug!(target: "shop", "DEBUG");
            tracing::trace!(target: "shop", "TRACE");
        }
        "costly" => tracing::info!(target: "shop::till", n = work()),
        "types" => tracing::info!(
            target: "shop",
            signed = -1, unsigned = u64::MAX, float = 0.5, yes = true, text = "café",
            bytes = &[1u8, 255][..], debug = ?Some(3), wide = i128::MIN, a.b = 1, a_b = 2, r#in = 3,
            line = "own", "{} left", 3
        ),
        "sizes" => {
            for size in [None, Some(50), Some(500), None] {
                tracing::info!(target: "shop::scales", size);
            }
        }
        "span" => {
            let span = tracing::info_span!(target: "shop", "sale", item = "pear", price = tracing::field::Empty);
            span.in_scope(|| span.record("price", 12));
        }
        "next-span" => {
            static OPEN: Mutex<Option<tracing::Span>> = Mutex::new(None);
            let mut open = OPEN.lock().unwrap();
            drop(open.take());
            *open = Some(tracing::info_span!(target: "shop", "day"));
        }
        "whole-span" => tracing::info_span!(target: "shop", "visit", n = 1).in_scope(|| {}),
        _ => {}
    }
}

fn main() -> anyhow::Result<()> {
    let bridge = std::env::args().nth(1).unwrap_or_default();
    match &bridge[..] {
        "log" => litmus_bridges::log::init()?,
        "log-beside" => litmus_bridges::log::init_beside(Counter, log::LevelFilter::Warn)?,
        "tracing" => litmus_bridges::tracing::init()?,
        _ => {
            let ours = tracing_subscriber::registry().with(litmus_bridges::tracing::layer());
            tracing::subscriber::set_global_default(ours.with(Counter))?;
        }
    }
    for order in std::io::stdin().lines() {
        match bridge.starts_with("log") {
            true => obey_log(&order?),
            false => obey_tracing(&order?),
        }
        println!("{}", WORK.load(Relaxed));
    }
    Ok(())
}
