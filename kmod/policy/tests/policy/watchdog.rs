//! When the watchdog takes a waiting job for a forgotten one.

use litmus_policy::engine::Fault;
use litmus_policy::{Cpus, Duration, Instant, JobModel, Policy, Ready, Refusal, Task};

use crate::bench::Bench;
use crate::placement::Best;

/// Keeps every job, and runs none.
#[derive(Default)]
struct Hoarder(Vec<Ready>);

impl Policy for Hoarder {
    const NAME: &'static str = "HOARDER";

    fn admit(&mut self, _: &Task, _: &mut Cpus<'_>) -> Result<(), Refusal> {
        Ok(())
    }

    fn job_ready(&mut self, job: Ready, _: &mut Cpus<'_>) {
        self.0.push(job);
    }
}

/// The same with quanta of so many milliseconds. With 0, it never sets its timer.
#[derive(Default)]
struct HoarderWithQuanta<const MS: u64>(Vec<Ready>);

impl<const MS: u64> Policy for HoarderWithQuanta<MS> {
    const NAME: &'static str = "HOARDER";
    const JOBS: JobModel = JobModel::STANDARD.with_first_release_on(Duration::from_millis(1));

    fn admit(&mut self, _: &Task, cpus: &mut Cpus<'_>) -> Result<(), Refusal> {
        self.timer(cpus);
        Ok(())
    }

    fn job_ready(&mut self, job: Ready, _: &mut Cpus<'_>) {
        self.0.push(job);
    }

    fn timer(&mut self, cpus: &mut Cpus<'_>) {
        if MS > 0 {
            cpus.set_timer(cpus.now() + Duration::from_millis(MS));
        }
    }
}

fn second(count: u64) -> Instant {
    Instant::from_nanos(count * 1_000_000_000)
}

/// Rings each alarm on time, and returns the fault by then.
fn wait(bench: &mut Bench, until: Instant) -> Option<Fault> {
    while let Some(alarm) = bench.domain.alarm().filter(|&alarm| alarm <= until) {
        bench.machine.now = bench.machine.now.max(alarm);
        bench.domain.ring(&mut bench.machine);
    }
    bench.domain.fault()
}

#[track_caller]
fn is_thrown_out_between<P: Policy>(earliest: u64, latest: u64) {
    let mut bench = Bench::new(P::default(), &[0]);
    bench.start(1, 0);
    assert_eq!(wait(&mut bench, second(earliest)), None);
    let fault = wait(&mut bench, second(latest));
    assert_eq!(fault, Some(Fault::Starved { pid: 1 }));
}

#[test]
fn a_job_beside_an_idle_cpu_is_a_fault_after_seconds() {
    is_thrown_out_between::<Hoarder>(2, 4);
}

#[test]
fn quanta_are_no_excuse_at_their_boundaries_or_without_a_timer() {
    is_thrown_out_between::<HoarderWithQuanta<1>>(2, 4);
    is_thrown_out_between::<HoarderWithQuanta<0>>(2, 4);
}

#[test]
fn a_round_without_a_boundary_does_not_count() {
    is_thrown_out_between::<HoarderWithQuanta<10_000>>(59, 61);
}

#[test]
fn a_declared_ineligibility_is_an_excuse_while_it_lasts() {
    let mut bench = Bench::new(Hoarder::default(), &[0]);
    bench.start(1, 0).set_ineligible_until(second(60));
    assert_eq!(wait(&mut bench, second(62)), None);
    assert_eq!(
        wait(&mut bench, second(64)),
        Some(Fault::Starved { pid: 1 })
    );
}

#[test]
fn overload_does_not_even_start_it() {
    let mut bench = Bench::new(Best::default(), &[0, 0]);
    for priority in 1..=5 {
        bench.start(priority, 0);
    }
    assert_eq!((bench.domain.alarm(), bench.domain.fault()), (None, None));
}

#[test]
fn a_stall_of_the_machine_counts_as_one_round() {
    let mut bench = Bench::new(Hoarder::default(), &[0]);
    bench.start(1, 0);
    bench.machine.now = second(3600);
    assert_eq!(
        wait(&mut bench, second(3600) + Duration::from_millis(1000)),
        None
    );
}
