//! `litmus`: the front door to the test kernel, the guest and the trace tools.

#![forbid(unsafe_code)]

mod analyze;
mod check;
mod demo;
mod exit;
mod explain;
mod export;
mod generate;
mod new_plugin;
mod overheads;
mod report;
mod run;
mod run_in_guest;
mod setup;
mod sim;
mod status;
mod subject;
mod sweep;
mod trace;
mod view;
mod vm;

use std::process::ExitCode;

use clap::Parser;

/// Runs, records and analyses real-time task sets.
#[derive(Parser)]
#[command(name = "litmus", version)]
enum Command {
    Check(check::Args),
    Explain(explain::Args),
    View(view::Args),
    Report(report::Args),
    Overheads(overheads::Args),
    Export(export::Args),
    Analyze(analyze::Args),
    Setup(setup::Args),
    Demo(demo::Args),
    Vm(vm::Args),
    Run(run::Args),
    Sim(sim::Args),
    Status(status::Args),
    NewPlugin(new_plugin::Args),
    Generate(generate::Args),
    Sweep(sweep::Args),
    Trace(trace::Args),
    #[command(hide = true)]
    Record(run_in_guest::Args),
}

fn main() -> ExitCode {
    let result = match litmus_tools::manual::parse() {
        Command::Check(args) => check::run(args),
        Command::Explain(args) => explain::run(args),
        Command::View(args) => view::run(args),
        Command::Report(args) => report::run(args),
        Command::Overheads(args) => overheads::run(args),
        Command::Export(args) => export::run(args),
        Command::Analyze(args) => analyze::run(args),
        Command::Setup(args) => setup::run(args),
        Command::Demo(args) => demo::run(args),
        Command::Vm(args) => vm::run(args),
        Command::Run(args) => run::run(args),
        Command::Sim(args) => sim::run(args),
        Command::NewPlugin(args) => new_plugin::run(args),
        Command::Generate(args) => generate::run(args),
        Command::Sweep(args) => sweep::run(args),
        Command::Status(args) => status::run(args),
        Command::Trace(args) => trace::run(args),
        Command::Record(args) => run_in_guest::record(args),
    };
    result.unwrap_or_else(|error| exit::report(&error))
}
