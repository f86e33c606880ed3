//! PFAIR: PD² with early releases, within each cluster.
//!
//! Time passes in quanta. At each boundary the CPUs go to the jobs with the most urgent subtasks,
//! and stay theirs for the whole quantum, used or not.

#![no_std]
#![forbid(unsafe_code)]

mod subtask;

use litmus_policy::order::EarliestRelease;
use litmus_policy::{trace, Cpus, Domains, Duration, Instant, JobModel};
use litmus_policy::{Policy, Queue, Ready, Refusal, Task};
use subtask::{Pd2, QUANTUM};

/// The scheduler of one cluster.
#[derive(Default)]
pub struct Pfair {
    ready: Queue<Pd2>,
    /// Jobs that wait for the first boundary from their release on.
    arrived: Queue<EarliestRelease>,
    /// The boundary whose CPUs have yet to be given out.
    boundary: Option<Instant>,
    tasks: usize,
}

impl Policy for Pfair {
    const NAME: &'static str = "PFAIR";
    const DOMAINS: Domains = Domains::Clustered;
    const USES_RELEASE_MASTER: bool = true;
    const JOBS: JobModel = JobModel::STANDARD
        .ignoring_sections()
        .without_early_release()
        .with_own_budgets()
        .always_sporadic()
        .keeping_sleepers()
        .with_first_release_on(QUANTUM);

    fn admit(&mut self, task: &Task, cpus: &mut Cpus<'_>) -> Result<(), Refusal> {
        cpus.require_presence(task)?;
        if task.relative_deadline() != task.period() {
            return Err(Refusal::because("its deadline differs from its period"));
        }
        subtask::set_weight(task)?;
        if task.period().as_nanos() % QUANTUM.as_nanos() != 0 {
            trace!(cpus, task => "its period is no multiple of the quantum, and is rounded down");
        }
        self.tasks += 1;
        if self.tasks == 1 {
            cpus.set_timer(cpus.now().round_up(QUANTUM));
        }
        Ok(())
    }

    fn task_left(&mut self, _: &Task, cpus: &mut Cpus<'_>) {
        self.tasks -= 1;
        if self.tasks == 0 {
            cpus.cancel_timer();
        }
    }

    fn job_created(&mut self, task: &Task, _: &mut Cpus<'_>) {
        subtask::begin(task);
    }

    fn job_ready(&mut self, job: Ready, _: &mut Cpus<'_>) {
        self.arrived.push(job);
    }

    fn withdraw(&mut self, task: &Task, _: &mut Cpus<'_>) -> Option<Ready> {
        self.ready
            .remove(task)
            .or_else(|| self.arrived.remove(task))
    }

    fn timer(&mut self, cpus: &mut Cpus<'_>) {
        for cpu in cpus.iter() {
            match cpus.unlink(cpu) {
                Some(job) if subtask::advance(&job) => self.ready.push(job),
                Some(job) => cpus.end_job(job),
                None => {}
            }
        }
        let next = (cpus.now() + Duration::from_nanos(1)).round_up(QUANTUM);
        self.boundary = Some(next - QUANTUM);
        cpus.set_timer(next);
    }

    fn schedule(&mut self, cpus: &mut Cpus<'_>) {
        let Some(boundary) = self.boundary.take() else {
            return;
        };
        while let Some(job) = self.arrived.pop_if(|job| job.release() <= boundary) {
            self.ready.push(job);
        }
        cpus.run_best(&mut self.ready);
    }
}

litmus_policy::plugin!(Pfair);
