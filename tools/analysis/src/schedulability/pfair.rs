//! PD², which is optimal for tasks whose costs and periods are whole quanta.

use super::load::Load;
use super::report::Finding;
use super::{share, Overheads, Test, Verdict, MILLISECOND as QUANTUM};
use crate::time::{gcd, nanos};

pub(super) fn test(loads: &[Load], cpus: u64, overheads: &Overheads) -> Finding {
    if let Some(load) = loads.iter().find(|load| load.deadline != load.period) {
        let name = &load.task.name;
        return Finding::negative(format!(
            "PFAIR refuses task {name:?}, whose deadline differs from its period"
        ));
    }
    let sleeps = |load: &&Load| load.suspends() || load.task.has_sporadic_arrivals();
    if let Some(load) = loads.iter().find(sleeps) {
        return Finding::inconclusive(load.no_test("it sleeps, and loses its quanta meanwhile"));
    }
    let tests = vec![Test::WEIGHTS];
    if !share::fits(loads.iter().map(weight), cpus) {
        let reason = format!("in whole quanta of 1 ms, the utilization exceeds {cpus}");
        return Finding::of(Vec::new(), tests).with(Verdict::NotSchedulable, reason);
    }
    // Releases on a boundary share its interrupt.
    let strays = loads.iter().filter(|load| wait_for_boundary(load) > 0);
    let interrupts = overheads.release.saturating_mul(1 + strays.count() as u64);
    let Overheads {
        latency,
        switch,
        cache,
        tick,
        quantum,
        ..
    } = *overheads;
    let lost = [latency, switch, cache, tick, quantum].into_iter();
    let lost = lost.fold(interrupts, u64::saturating_add);
    Finding::of(loads.iter().map(|load| bound(load, lost)).collect(), tests)
}

/// The cost and the period in quanta, rounded as the plugin does.
fn weight(load: &Load) -> (u64, u64) {
    let cost = nanos(load.task.wcet).div_ceil(QUANTUM);
    (cost, cost.max(load.period / QUANTUM))
}

/// The longest from a release to the next boundary. The synchronous release is on one.
fn wait_for_boundary(load: &Load) -> u64 {
    let grain = gcd(load.period.into(), QUANTUM.into()) as u64;
    match nanos(load.task.phase) % grain {
        0 => QUANTUM - grain,
        past => QUANTUM - past,
    }
}

/// A job gets its last quantum within its period. Overheads take `lost` out of each quantum.
fn bound(load: &Load, lost: u64) -> Option<u64> {
    let (cost, period) = weight(load);
    if period * QUANTUM > load.period {
        // Its jobs take more quanta than pass between their releases.
        return None;
    }
    // The quanta are granted by `wcet`, so overheads must fit into what the job leaves of them.
    let work = match lost {
        0 => load.cost,
        _ if load.task.command.is_empty() => nanos(load.task.execution()).min(load.cost),
        _ => load.cost,
    };
    let spare = (cost * QUANTUM - work).checked_sub(lost.saturating_mul(cost))?;
    Some(wait_for_boundary(load) + period * QUANTUM - spare.min(QUANTUM - 1))
}
