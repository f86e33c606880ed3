//! `litmus generate`

use std::fmt::Write as _;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{anyhow, Context};
use clap::ValueEnum;
use litmus_analysis::random::Random;
use litmus_analysis::time::Pretty;
use litmus_sim::generate::Recipe;
use litmus_tools::progress::Progress;
use litmus_tools::values::positive_time;

use crate::exit::unusable;

/// Make seeded random task sets, partitioned by worst fit and with fixed priorities
#[derive(clap::Args)]
pub struct Args {
    /// The number of tasks in a set
    #[arg(short = 'n', long, value_name = "N")]
    tasks: usize,

    /// A set's total utilization, or several with commas between
    #[arg(
        short,
        long,
        alias = "utilisation",
        value_name = "U",
        required = true,
        value_delimiter = ','
    )]
    utilization: Vec<f64>,

    /// The number of CPUs
    #[arg(long, value_name = "N", default_value_t = 2)]
    cpus: u32,

    /// The number of sets for each utilization
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    count: u32,

    /// The same seed and options give the same sets
    #[arg(long, default_value_t = 0)]
    seed: u64,

    /// The folder for the files [default: one set, on stdout]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,

    /// How the utilization is split among the tasks
    #[arg(long, default_value = "randfixedsum")]
    method: Method,

    /// How periods are drawn
    #[arg(long, default_value = "log-uniform")]
    periods: Periods,

    /// The least period
    #[arg(long, value_name = "TIME", default_value = "10ms", value_parser = positive_time)]
    min_period: Duration,

    /// The greatest period
    #[arg(long, value_name = "TIME", default_value = "100ms", value_parser = positive_time)]
    max_period: Duration,

    /// Log-uniform periods are multiples of this
    #[arg(long, value_name = "TIME", default_value = "1ms", value_parser = positive_time)]
    granularity: Duration,

    /// Costs are rounded down to a multiple of this, but not to zero; 1ms suits PFAIR
    #[arg(long, value_name = "TIME", default_value = "1ns", value_parser = positive_time)]
    wcet_granularity: Duration,

    /// Whether a deadline is the period, or uniform from the cost to the period
    #[arg(long, default_value = "implicit")]
    deadlines: Deadlines,

    /// What the fixed priorities follow
    #[arg(long, default_value = "rate-monotonic")]
    priorities: Priorities,

    /// The share of its budget that each job spins for
    #[arg(long, value_name = "SHARE", default_value_t = 1.0)]
    scale: f64,

    /// For how long jobs are released
    #[arg(long, value_name = "TIME", default_value = "5s", value_parser = positive_time)]
    duration: Duration,

    /// Replace files that hold other task sets
    #[arg(long, requires = "output")]
    force: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Method {
    Randfixedsum,
    UunifastDiscard,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Periods {
    LogUniform,
    Harmonic,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Deadlines {
    Implicit,
    Constrained,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Priorities {
    #[value(alias = "rm")]
    RateMonotonic,
    #[value(alias = "dm")]
    DeadlineMonotonic,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let recipes: Vec<_> = args
        .utilization
        .iter()
        .map(|&sum| args.recipe(sum))
        .collect();
    recipes.iter().try_for_each(Recipe::check)?;
    if !(0.0..=100.0).contains(&args.scale) {
        return Err(unusable(anyhow!("`--scale` must be from 0 to 100")));
    }
    let total = recipes.len() as u64 * u64::from(args.count);
    let Some(folder) = &args.output else {
        if total > 1 {
            return Err(unusable(anyhow!(
                "{total} task sets need a folder\n  help: name one with `-o`"
            )));
        }
        io::stdout().write_all(args.text(&recipes[0], 1)?.as_bytes())?;
        return Ok(ExitCode::SUCCESS);
    };
    fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
    let progress = Progress::new(0, total, "task sets");
    for recipe in &recipes {
        for number in 1..=args.count {
            let name = format!("n{}-u{}-{number:04}.toml", recipe.tasks, recipe.utilization);
            save(&folder.join(name), &args.text(recipe, number)?, args.force)?;
            progress.step();
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn save(path: &Path, text: &str, force: bool) -> anyhow::Result<()> {
    // What an interruption has cut short is completed.
    if !force && fs::read(path).is_ok_and(|old| !text.as_bytes().starts_with(&old)) {
        return Err(unusable(anyhow!(
            "{} holds another task set\n  help: choose another folder, or replace it with `--force`",
            path.display()
        )));
    }
    fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))
}

impl Args {
    fn recipe(&self, utilization: f64) -> Recipe {
        let mut recipe = Recipe::new(self.tasks, utilization, self.cpus);
        recipe.uunifast = self.method == Method::UunifastDiscard;
        recipe.harmonic = self.periods == Periods::Harmonic;
        (recipe.min_period, recipe.max_period) = (self.min_period, self.max_period);
        recipe.granularity = self.granularity;
        recipe.wcet_granularity = self.wcet_granularity;
        recipe.constrained = self.deadlines == Deadlines::Constrained;
        recipe.deadline_monotonic = self.priorities == Priorities::DeadlineMonotonic;
        recipe
    }

    /// Each set has a seed of its own, so that asking for more sets changes none.
    fn text(&self, recipe: &Recipe, number: u32) -> anyhow::Result<String> {
        let parts = [self.seed, recipe.utilization.to_bits(), number.into()];
        let seed = parts
            .into_iter()
            .fold(0, |seed, part| Random::new(seed ^ part).next_u64());
        let mut text = format!(
            "# Set {number} of seed {}, with a utilization of {}.\n",
            self.seed, recipe.utilization
        );
        writeln!(
            text,
            "cpus = {}\nduration = \"{}\"",
            self.cpus,
            Pretty(self.duration)
        )?;
        for task in recipe.draw(seed)? {
            writeln!(text, "\n[[task]]\nwcet = \"{}\"", Pretty(task.wcet))?;
            writeln!(text, "period = \"{}\"", Pretty(task.period))?;
            if task.deadline != task.period {
                writeln!(text, "deadline = \"{}\"", Pretty(task.deadline))?;
            }
            writeln!(text, "scale = {:?}\ncpu = {}", self.scale, task.cpu)?;
            if let Some(priority) = task.priority {
                writeln!(text, "priority = {priority}")?;
            }
        }
        Ok(text)
    }
}
