//! Tracepoints and tracing sessions, with real processes. babeltrace2 judges the traces.

#![forbid(unsafe_code)]

mod commands;
mod faults;
mod fields;
mod installed;
mod kernel;
mod live;
mod log_and_tracing;
mod modes;
mod preloaded;
mod programs;
mod python_and_java;
mod relay;
mod rules;
mod runs;
mod trace;
mod variants;
mod world;

use trace::*;
use world::*;
