//! What a task set needs of the machine: time, buffers and memory.

use std::time::Duration;

use litmus_analysis::task_set::{Release, Reservation, Supply, Task, TaskSet};
use litmus_trace::run::FileKind;

use crate::spin::OVERTIME;

/// The buffers of all CPUs hold at most this many records of one kind. A run that needs more
/// relies on having time to empty them.
const MOST_RECORDS: u64 = 1 << 24;
/// How often a program is assumed to block each second, since only it knows.
const PROGRAM_WAKE_UPS: u64 = 5_000;
/// Covers the time from the start of tracing to the release, and from the end to the last read.
const SLACK: Duration = Duration::from_secs(4);
/// Far more than a job's release and completion cost, even under emulation.
const JOB_OVERHEAD: Duration = Duration::from_millis(1);

/// The figures of a run. Times count from the synchronous release.
pub struct Plan<'a> {
    /// What is to run.
    pub set: &'a TaskSet,
    /// No job that is released within the duration is due later.
    pub(crate) last_deadline: Duration,
}

impl<'a> Plan<'a> {
    /// Works out the figures.
    pub fn of(set: &'a TaskSet) -> Self {
        let last_deadline = |task: &Task| match task.has_sporadic_arrivals() {
            true => set.duration + task.deadline,
            false => {
                let before_last = task.period.as_nanos() * u128::from(task.jobs(set.duration) - 1);
                task.phase + Duration::from_nanos(before_last as u64) + task.deadline
            }
        };
        let spinning = set.tasks.iter().filter(|task| task.command.is_empty());
        Self {
            set,
            last_deadline: spinning
                .map(last_deadline)
                .fold(set.duration, Duration::max),
        }
    }

    /// When every task that is left is killed. Spinning tasks give up just before.
    pub fn cut(&self) -> Duration {
        self.last_deadline + OVERTIME + Duration::from_millis(200)
    }

    /// How long the tasks may wait for their reservations as they start, one after the other.
    pub fn launch_delay(&self) -> Duration {
        (self.set.settling_time()).saturating_mul(self.set.tasks.len() as u32)
    }

    /// How long the synchronous release may then be put off for the reservations.
    pub fn release_delay(&self) -> Duration {
        self.set.settling_time() + self.set.release_grid()
    }

    /// Whether real-time tasks might leave no CPU to ordinary ones.
    pub(crate) fn may_saturate(&self, cpus: u32) -> bool {
        let load = |task: &Task| {
            let overhead = JOB_OVERHEAD.as_secs_f64() * steps(task) as f64;
            (task.execution().as_secs_f64() + overhead) / task.period.as_secs_f64()
        };
        let is_unbounded = |task: &Task| !task.command.is_empty() || task.release == Release::Early;
        let share = |it: &Reservation| {
            let overhead = JOB_OVERHEAD.as_secs_f64() * budgets(it) as f64;
            (it.supply.budget().as_secs_f64() + overhead) / it.supply.cycle().as_secs_f64()
        };
        let (tasks, reservations) = (&self.set.tasks, &self.set.reservations);
        let most = 0.85 * f64::from(cpus);
        (tasks.iter().any(is_unbounded) || tasks.iter().map(load).sum::<f64>() > most)
            && (reservations.is_empty() || reservations.iter().map(share).sum::<f64>() > most)
    }

    /// The size of each CPU's buffer that holds the whole run, wherever the jobs execute.
    pub(crate) fn records(&self, kind: FileKind, cpus: u32) -> u64 {
        let length = self.release_delay() + self.cut() + SLACK;
        let seconds = length.as_secs() + 1;
        let steps_of = |task: &Task| {
            let jobs = (self.set.duration.as_nanos() / task.period.as_nanos()) as u64 + 4;
            let wake_ups = if task.command.is_empty() {
                0
            } else {
                PROGRAM_WAKE_UPS * seconds
            };
            jobs.saturating_mul(steps(task)).saturating_add(wake_ups)
        };
        let budgets_of = |it: &Reservation| {
            let cycles = (length.as_nanos() / it.supply.cycle().as_nanos()) as u64 + 1;
            cycles.saturating_mul(budgets(it))
        };
        let steps = (self.set.tasks.iter().map(steps_of))
            .chain(self.set.reservations.iter().map(budgets_of))
            .fold(0, u64::saturating_add);
        // A step is a job that gets a CPU, preempts another and gives the CPU back. Each
        // millisecond has a tick, and under PFAIR a scheduling decision.
        let (per_step, per_second) = match kind {
            FileKind::Schedule => (12, 3_000),
            FileKind::CpuOverheads => (64, 24_000),
            _ => (8, 4_000),
        };
        let needed = steps
            .saturating_mul(per_step)
            .saturating_add(seconds * per_second);
        needed
            .min(MOST_RECORDS / u64::from(cpus.next_power_of_two()))
            .next_power_of_two()
    }

    /// The memory of a guest for this run.
    pub fn memory_mib(&self) -> u32 {
        let cpus = self.set.cpus;
        let bytes = |(kind, _)| self.records(kind, cpus) * kind.record_size() as u64;
        let buffers = super::capture::DEVICES.map(bytes).iter().sum::<u64>() * u64::from(cpus);
        let of_program = 128 + super::tracepoints::RING_MIB * cpus;
        let of_task = |task: &Task| {
            if task.command.is_empty() {
                2
            } else {
                of_program
            }
        };
        768 + (buffers >> 20) as u32 + self.set.tasks.iter().map(of_task).sum::<u32>()
    }

    /// The kernel's limit on non-preemptive sections in microseconds, raised to fit the set's.
    pub(crate) fn section_limit(&self, present: u64) -> u64 {
        let sections = self.set.tasks.iter().flat_map(|task| &task.non_preemptive);
        let needed = sections.map(|section| 2 * section.length.as_micros() as u64);
        match present {
            // There is no limit.
            0 => 0,
            _ => needed.fold(present, u64::max),
        }
    }
}

/// How many times a job of this task asks the scheduler for something.
fn steps(task: &Task) -> u64 {
    // Taking a lock and giving it up may each move the job, and the first may also have to wait.
    let lock_steps = 3 * task.critical_sections.len();
    1 + (task.suspensions.len() + task.non_preemptive.len() + lock_steps) as u64
}

/// How many times in each cycle a reservation gets a budget.
fn budgets(reservation: &Reservation) -> u64 {
    match &reservation.supply {
        Supply::Table { slots, .. } => slots.len() as u64,
        _ => 1,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn set(top: &str, task: &str) -> TaskSet {
        let text = format!("{top}\n[[task]]\n{}", task.replace(", ", "\n"));
        TaskSet::parse("f".as_ref(), text.as_bytes(), &Default::default()).unwrap()
    }

    #[test]
    fn a_run_lasts_until_its_last_job_is_due() {
        let set = set(
            "duration = '1s'",
            "wcet = '1ms', period = '300ms', phase = '50ms'",
        );
        assert_eq!(Plan::of(&set).last_deadline, Duration::from_millis(1250));
    }

    #[test]
    fn only_programs_and_heavy_loads_may_saturate() {
        let saturates = |task, cpus| Plan::of(&set("", task)).may_saturate(cpus);
        assert!(!saturates("wcet = '70ms', period = '100ms'", 1));
        assert!(saturates("wcet = '100ms', period = '100ms'", 1));
        assert!(!saturates("wcet = '100ms', period = '100ms'", 2));
        assert!(saturates("wcet = '1us', period = '20us'", 2));
        assert!(saturates("wcet = '1ms', period = '1s', command = ['x']", 2));
    }

    #[test]
    fn reservations_limit_what_programs_can_take() {
        let saturates = |budget| {
            let top = format!("[[reservation]]\nname = 'r'\nbudget = '{budget}'\nperiod = '100ms'");
            let task = "wcet = '1ms', period = '1s', command = ['x'], reservation = 'r'";
            Plan::of(&set(&top, task)).may_saturate(1)
        };
        assert!(!saturates("50ms") && saturates("95ms"));
    }

    #[test]
    fn the_limit_on_sections_is_only_ever_raised() {
        let task = "wcet = '9ms', period = '1s', non_preemptive = [{ length = '3ms' }]";
        let limit = |present| Plan::of(&set("", task)).section_limit(present);
        assert_eq!([0, 1000, 9000].map(limit), [0, 6000, 9000]);
    }

    #[test]
    fn the_memory_of_an_extreme_run_is_bounded() {
        let set = set(
            "duration = '8000h'\ncpus = 64",
            "wcet = '1ns', period = '1ns'",
        );
        assert!(Plan::of(&set).memory_mib() < 2048);
    }
}
