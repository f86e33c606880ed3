//! Turns a task set into what `rtspin` would do for it.

use std::collections::BTreeSet;
use std::time::Duration;

use litmus_abi::reservation::NO_PRIORITY;
use litmus_abi::task::{budget_policy, class, release_policy, RtTask, LOWEST_PRIORITY};
use litmus_analysis::segments::Segment;
use litmus_analysis::task_set::{
    self, Enforcement, Lock, Release, Reservation, Supply, Task, TaskSet,
};
use litmus_analysis::time::{nanos, Pretty};

use crate::machine::{LockPlan, Program, ReservationPlan, Step, SupplyPlan};
use crate::{Error, Overheads, Scenario};

/// How many timers may expire while the tasks wait for their release: a few seconds' worth.
const MOST_TIMERS: u128 = 50_000_000;
/// Those of a CPU's watchdog, while a job waits for its reservation.
const ROUNDS_PER_SECOND: u128 = 2;
/// Keeps the end of a simulation among the instants that compare.
const LATEST_CUT: u64 = 1 << 61;

impl Scenario {
    /// Every task spins. Those that are left `cut` after the synchronous release are removed.
    pub fn of(set: &TaskSet, cut: Duration) -> Result<Self, Error> {
        check_wait(set)?;
        let refuse = |line, problem| Error::Input(set.error(Some(line), problem, None).to_string());
        let program = |task: &Task| {
            program(task, set.duration)
                .map_err(|problem| refuse(task.line, format!("in task {:?}, {problem}", task.name)))
        };
        let lock = |lock: &Lock| LockPlan {
            protocol: lock.protocol,
            cpu: lock.cpu.unwrap_or(0) as u8,
        };
        let reservation = |(id, it): (u32, &Reservation)| {
            let problem = "is of a type that the simulator lacks";
            reservation(id, it)
                .ok_or_else(|| refuse(it.line, format!("reservation {:?} {problem}", it.name)))
        };
        let reservations = (0..).zip(&set.reservations).map(reservation);
        Ok(Self {
            cluster_size: None,
            release_master: None,
            overheads: Overheads::default(),
            log: false,
            cpus: set.cpus,
            cut: nanos(cut).min(LATEST_CUT),
            settling_time: nanos(set.settling_time()),
            release_grid: nanos(set.release_grid()),
            locks: set.locks.iter().map(lock).collect(),
            reservations: reservations.collect::<Result<_, _>>()?,
            programs: set.tasks.iter().map(program).collect::<Result<_, _>>()?,
        })
    }
}

/// Idle time is free to simulate, but a table goes through its slots with or without work, however
/// long another reservation puts off the release.
fn check_wait(set: &TaskSet) -> Result<(), Error> {
    let wait = set.settling_time() + set.release_grid();
    let edges = |supply: &Supply| match supply {
        Supply::Table { major_cycle, slots } => {
            2 * slots.len() as u128 * wait.as_nanos() / major_cycle.as_nanos().max(1)
        }
        _ => 0,
    };
    let reservations = || set.reservations.iter();
    let cpus: BTreeSet<_> = reservations().map(|it| it.cpu).collect();
    let rounds = ROUNDS_PER_SECOND * u128::from(wait.as_secs()) * cpus.len() as u128;
    let timers = rounds + reservations().map(|it| edges(&it.supply)).sum::<u128>();
    let slowest = reservations().max_by_key(|it| it.supply.cycle());
    let Some(slowest) = slowest.filter(|_| timers > MOST_TIMERS) else {
        return Ok(());
    };
    let problem = format!(
        "the wait for the release is too long to simulate: up to {timers} timers expire in it, \
         and the limit is {MOST_TIMERS}"
    );
    let help = format!(
        "it lasts up to {}; shorten the cycle of reservation {:?}, or give the tables fewer slots \
         a second",
        Pretty(wait),
        slowest.name
    );
    let error = set.error(Some(slowest.line), problem, Some(help));
    Err(Error::Input(error.to_string()))
}

fn reservation(id: u32, reservation: &Reservation) -> Option<ReservationPlan> {
    Some(ReservationPlan {
        id,
        cpu: reservation.cpu as u8,
        priority: reservation.priority.map_or(NO_PRIORITY, u64::from),
        supply: match &reservation.supply {
            &Supply::Periodic(polling) => SupplyPlan::Periodic(polling.into()),
            &Supply::Sporadic(polling) => SupplyPlan::Sporadic(polling.into()),
            Supply::Table { major_cycle, slots } => {
                SupplyPlan::Table(nanos(*major_cycle), task_set::intervals(slots))
            }
            _ => return None,
        },
    })
}

fn program(task: &Task, duration: Duration) -> Result<Program, String> {
    let unknown = || "there is a behaviour that the simulator lacks".to_owned();
    let params = RtTask {
        exec_cost: nanos(task.wcet),
        period: nanos(task.period),
        relative_deadline: nanos(task.deadline),
        phase: nanos(task.phase),
        cpu: task.reservation.map_or(task.cpu, |id| id as u32),
        priority: task.priority.unwrap_or(LOWEST_PRIORITY),
        class: class::HARD,
        budget_policy: match task.enforcement {
            Enforcement::None => budget_policy::NONE,
            Enforcement::Quantum => budget_policy::QUANTUM,
            Enforcement::Precise => budget_policy::PRECISE,
            _ => return Err(unknown()),
        },
        release_policy: match task.release {
            Release::Periodic => release_policy::PERIODIC,
            Release::Sporadic => release_policy::SPORADIC,
            Release::Early => release_policy::EARLY,
            _ => return Err(unknown()),
        },
        padding: 0,
    };
    let mut steps = Vec::new();
    for segment in task.segments().map_err(|misfit| misfit.to_string())? {
        match segment {
            Segment::Run(time) => steps.push(Step::Run(nanos(time))),
            Segment::Suspend(time) => steps.push(Step::Suspend(nanos(time))),
            Segment::Lock(lock) => steps.push(Step::Lock(lock)),
            Segment::Unlock(lock) => steps.push(Step::Unlock(lock)),
            Segment::NonPreemptive(time) => {
                steps.extend([
                    Step::EnterSection,
                    Step::Run(nanos(time)),
                    Step::LeaveSection,
                ]);
            }
            _ => return Err(unknown()),
        }
    }
    // Linux keeps 15 bytes of a thread's name.
    let mut name = [0; 16];
    let length = task.name.len().min(15);
    name[..length].copy_from_slice(&task.name.as_bytes()[..length]);
    Ok(Program {
        name,
        params: params.validated().map_err(|why| why.to_string())?,
        steps,
        jobs: task.jobs(duration),
        max_interarrival: nanos(task.max_interarrival),
        seed: task.seed,
    })
}
