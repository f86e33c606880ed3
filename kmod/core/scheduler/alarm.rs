// SPDX-License-Identifier: GPL-2.0

//! Each domain's timer, for its releases, its policy and its watchdog.

use super::{Active, Host, HostedDomain, ACTIVE};
use crate::member::Guarded;
use crate::sys::cpu::IrqsOff;
use crate::sys::events::is_any_event_enabled;
use crate::sys::time::Handler;
use crate::trace::overhead;
use litmus_abi::overhead::event;
use litmus_policy::engine::Platform;
use litmus_policy::{Cpu, Instant};

impl Active {
    /// Acts on a domain's state after a call into it.
    #[inline(always)]
    pub(super) fn follow_up(&self, hosted: &HostedDomain, guarded: &mut Guarded, host: &Host<'_>) {
        let wanted = guarded.domain.alarm();
        if wanted != guarded.armed {
            self.arm(hosted, guarded, wanted, host);
        }
        if guarded.domain.fault().is_some() {
            self.incidents.note_fault(host.now());
        }
    }

    #[inline(never)]
    fn arm(
        &self,
        hosted: &HostedDomain,
        guarded: &mut Guarded,
        wanted: Option<Instant>,
        host: &Host<'_>,
    ) {
        match (wanted, self.other_keeper(hosted, host.here())) {
            (None, _) => hosted.timer.stop(),
            (Some(time), None) => hosted.timer.start(time, host.now()),
            (Some(time), Some(keeper)) => {
                // A timer that fires too early sets itself again.
                if guarded.armed.is_none_or(|armed| time < armed) {
                    self.processors[keeper.index()].ask_to_arm(hosted.index);
                    host.irqs.kick(keeper);
                }
                return;
            }
        }
        guarded.armed = wanted;
    }

    /// The CPU that must set the timer, if this one may not: a timer fires where it was set.
    #[inline]
    fn other_keeper(&self, hosted: &HostedDomain, here: Cpu) -> Option<Cpu> {
        match self.topology.release_master() {
            Some(master) => (master != here).then_some(master),
            None => {
                (self.topology.domain_of(here) != Some(hosted.index)).then_some(hosted.first_cpu)
            }
        }
    }
}

impl Handler for HostedDomain {
    #[inline(always)]
    fn fired(irqs: IrqsOff<'_>, index: usize) {
        let Some(active) = ACTIVE.get(irqs) else {
            return;
        };
        let Some(hosted) = active.domains.get(index) else {
            return;
        };
        hosted.locked.with(irqs, |guarded| {
            if is_any_event_enabled() {
                active.ring_with_stamps(irqs, hosted, guarded);
            } else {
                active.ring(hosted, guarded, Host::new(irqs, active));
            }
        });
    }
}

impl Active {
    #[inline(always)]
    fn ring(&self, hosted: &HostedDomain, guarded: &mut Guarded, mut host: Host<'_>) {
        guarded.armed = None;
        guarded.domain.ring(&mut host);
        self.follow_up(hosted, guarded, &host);
    }

    #[inline(never)]
    fn ring_with_stamps(&self, irqs: IrqsOff<'_>, hosted: &HostedDomain, guarded: &mut Guarded) {
        let host = Host::new(irqs, self);
        let now = host.now();
        let due = |time: Option<Instant>| time.filter(|&time| time <= now);
        let release = due(guarded.domain.next_release()).map(|release| {
            overhead::latency(irqs, event::RELEASE_LATENCY, now - release);
            event::RELEASE
        });
        let timer = due(guarded.domain.policy_timer()).map(|_| {
            if self.description().has_quanta() {
                event::QUANTUM_BOUNDARY
            } else {
                event::SCHED_TIMER
            }
        });

        timer.inspect(|&pair| overhead::stamp_timer(irqs, pair));
        release.inspect(|&pair| overhead::stamp_timer(irqs, pair));
        self.ring(hosted, guarded, host);
        release.inspect(|&pair| overhead::stamp_timer(irqs, pair + 1));
        timer.inspect(|&pair| overhead::stamp_timer(irqs, pair + 1));
    }
}
