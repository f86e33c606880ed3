// SPDX-License-Identifier: GPL-2.0
/*
 * The litmus-rs scheduling class. It decides nothing: it forwards to the core
 * module. core.c includes this file, which needs its private functions.
 *
 * A real-time task stays queued between jobs, so that a release needs no
 * wake-up. It counts in nr_running only while it runs, which shows the load
 * balancer how busy the CPU really is.
 */
#include <linux/cacheinfo.h>
#include <linux/irq_work.h>
#include <linux/module.h>
#include <linux/task_work.h>

/* Stable while litmus_tasks is non-zero, and otherwise while preemption is off. */
static const struct litmus_ops *litmus_ops __read_mostly;

atomic_t litmus_tasks __read_mostly;

u8 litmus_events[256] __read_mostly;
EXPORT_SYMBOL_GPL(litmus_events);

DEFINE_PER_CPU(unsigned int, litmus_irqs);
EXPORT_PER_CPU_SYMBOL_GPL(litmus_irqs);

/* The CPUs that want a task which this one has yet to leave. Under its rq lock. */
struct litmus_waiters {
	bool any;
	struct cpumask cpus;
};
static DEFINE_PER_CPU(struct litmus_waiters, litmus_waiters);

void litmus_set_ops(const struct litmus_ops *ops)
{
	smp_store_release(&litmus_ops, ops);
	if (!ops)
		synchronize_rcu();
}
EXPORT_SYMBOL_GPL(litmus_set_ops);

#include "litmus_thread.c"

__always_inline void __litmus_stamp(enum litmus_event event, struct task_struct *p)
{
	const struct litmus_ops *ops = READ_ONCE(litmus_ops);

	lockdep_assert_irqs_disabled();
	if (ops)
		ops->stamp(event, p);
}

void litmus_rust_panic(const void *info)
{
	const struct litmus_ops *ops = READ_ONCE(litmus_ops);

	/* Plugins only ever run with interrupts off. */
	if (ops && irqs_disabled())
		ops->panicked(info);
}

static void litmus_kicked(struct irq_work *work)
{
	const struct litmus_ops *ops = READ_ONCE(litmus_ops);

	if (ops)
		ops->kicked();
	set_tsk_need_resched(current);
	set_preempt_need_resched();
}

static DEFINE_PER_CPU(struct irq_work, litmus_kick_work) = IRQ_WORK_INIT_HARD(litmus_kicked);

/*
 * Makes a CPU pick again. Takes no lock; interrupts must be off. A remote
 * request travels as an interrupt, so a pick in progress cannot swallow it.
 */
void litmus_kick(int cpu)
{
	if (cpu == smp_processor_id()) {
		set_tsk_need_resched(current);
		set_preempt_need_resched();
	} else if (cpu_online(cpu)) {
		irq_work_queue_on(per_cpu_ptr(&litmus_kick_work, cpu), cpu);
	}
}
EXPORT_SYMBOL_GPL(litmus_kick);

/*
 * Moves a task to this CPU's run queue during a pick, dropping the lock
 * meanwhile. If the task cannot run next, another pick will follow when it is
 * worth trying again.
 */
bool litmus_pull(struct task_struct *p, struct rq_flags *rf)
{
	struct rq *rq = this_rq(), *src = task_rq(p);
	bool pulled = false, awaited = false;

	if (src != rq) {
		rq_unpin_lock(rq, rf);
		double_lock_balance(rq, src);
		if (task_rq(p) == src && task_on_rq_queued(p) &&
		    p->sched_class == &litmus_sched_class) {
			if (task_on_cpu(src, p) || is_migration_disabled(p)) {
				struct litmus_waiters *waiters = &per_cpu(litmus_waiters, cpu_of(src));

				__cpumask_set_cpu(cpu_of(rq), &waiters->cpus);
				waiters->any = awaited = true;
			} else {
				update_rq_clock(src);
				deactivate_task(src, p, DEQUEUE_NOCLOCK);
				set_task_cpu(p, cpu_of(rq));
				/* Taking both locks has marked this queue's clock as stale. */
				activate_task(rq, p, 0);
				pulled = true;
			}
		}
		double_unlock_balance(rq, src);
		rq_repin_lock(rq, rf);
	}
	if (!pulled && !awaited)
		irq_work_queue(this_cpu_ptr(&litmus_kick_work));
	return pulled && !sched_stop_runnable(rq);
}
EXPORT_SYMBOL_GPL(litmus_pull);

/* Returns when the caller is picked in its own right, and not by way of litmus_gate(). */
void litmus_halt(void)
{
	WRITE_ONCE(current->litmus.halted, true);
	schedule();
	WRITE_ONCE(current->litmus.halted, false);
}
EXPORT_SYMBOL_GPL(litmus_halt);

static void litmus_reached_gate(struct callback_head *gate)
{
	WRITE_ONCE(current->litmus.gated, false);
	litmus_halt();
}

/*
 * Lets a pick run a task of this run queue for the sake of the Linux locks that
 * it may hold: it will halt before user mode. False if it has done so already.
 */
bool litmus_gate(struct task_struct *p)
{
	if (READ_ONCE(p->litmus.halted))
		return false;
	if (!READ_ONCE(p->litmus.gated)) {
		init_task_work(&p->litmus.gate, litmus_reached_gate);
		WRITE_ONCE(p->litmus.gated, !task_work_add(p, &p->litmus.gate, TWA_RESUME));
	}
	return READ_ONCE(p->litmus.gated);
}
EXPORT_SYMBOL_GPL(litmus_gate);

static noinline void litmus_kick_waiters(void)
{
	struct litmus_waiters *waiters = this_cpu_ptr(&litmus_waiters);
	int cpu;

	for_each_cpu(cpu, &waiters->cpus)
		litmus_kick(cpu);
	cpumask_clear(&waiters->cpus);
	waiters->any = false;
}

__always_inline void litmus_finish_task(struct task_struct *prev, unsigned int state)
{
	litmus_stamp(LITMUS_CXS_END, current);
	litmus_stamp(LITMUS_SCHED2_START, current);
	if (unlikely(state == TASK_DEAD) && prev->litmus.killed)
		atomic_dec(&litmus_dying);
	if (unlikely(__this_cpu_read(litmus_waiters.any)))
		litmus_kick_waiters();
}

static enum litmus_rival litmus_rival(struct rq *rq)
{
	if (unlikely(sched_stop_runnable(rq)))
		return LITMUS_RIVAL_STOPPER;
	if (rq->nr_running == (rq->curr->sched_class == &litmus_sched_class))
		return LITMUS_RIVAL_NONE;
	return atomic_read(&litmus_dying) ? LITMUS_RIVAL_DYING : LITMUS_RIVAL_WORK;
}

/* Runs ahead of every class's balance and pick, with which the answer could go stale. */
__always_inline struct task_struct *litmus_pick_next_task(struct rq *rq, struct rq_flags *rf)
{
	const struct litmus_ops *ops;
	struct task_struct *p;

	if (!litmus_in_use())
		return NULL;
	ops = READ_ONCE(litmus_ops);
	p = ops ? ops->pick(litmus_rival(rq), rf) : NULL;
	if (p)
		put_prev_set_next_task(rq, rq->curr, p);
	return p;
}

void litmus_tick(struct rq *rq)
{
	const struct litmus_ops *ops = READ_ONCE(litmus_ops);

	if (ops && litmus_in_use())
		ops->tick(litmus_rival(rq));
}

/* The lowest CPU that shares the given cache with this one, or -ENOENT. */
int litmus_cache_group(int cpu, unsigned int leaf)
{
	struct cpu_cacheinfo *caches = get_cpu_cacheinfo(cpu);

	if (!caches->info_list || leaf >= caches->num_leaves)
		return -ENOENT;
	return min_t(int, cpu, cpumask_first(&caches->info_list[leaf].shared_cpu_map));
}
EXPORT_SYMBOL_GPL(litmus_cache_group);

static void enqueue_task_litmus(struct rq *rq, struct task_struct *p, int flags)
{
	if (flags & (ENQUEUE_WAKEUP | ENQUEUE_INITIAL))
		litmus_ops->wake(p);
}

static bool dequeue_task_litmus(struct rq *rq, struct task_struct *p, int flags)
{
	if (flags & DEQUEUE_SLEEP)
		litmus_ops->block(p);
	return true;
}

static void yield_task_litmus(struct rq *rq)
{
	litmus_ops->yield();
}

/* Asked whatever the affinity mask, so that no wake-up goes by way of another CPU. */
static int select_task_rq_litmus(struct task_struct *p, int cpu, int flags)
{
	return litmus_ops->select_cpu(p, cpu);
}

static void update_curr_litmus(struct rq *rq)
{
	update_curr_common(rq);
}

static void task_tick_litmus(struct rq *rq, struct task_struct *p, int queued)
{
	update_curr_common(rq);
}

static void put_prev_task_litmus(struct rq *rq, struct task_struct *p, struct task_struct *next)
{
	update_curr_common(rq);
	sub_nr_running(rq, 1);
}

static void set_next_task_litmus(struct rq *rq, struct task_struct *p, bool first)
{
	p->se.exec_start = rq_clock_task(rq);
	add_nr_running(rq, 1);
}

static void switched_to_litmus(struct rq *rq, struct task_struct *p)
{
	litmus_ops->enter(p, task_on_rq_queued(p));
	/* From here on it may only run if it is picked. */
	if (task_current(rq, p))
		litmus_kick(cpu_of(rq));
}

static void switched_from_litmus(struct rq *rq, struct task_struct *p)
{
	litmus_forget(p);
	if (task_current(rq, p))
		litmus_kick(cpu_of(rq));
}

/* litmus_pick_next_task() has had its turn. */
static struct task_struct *pick_task_litmus(struct rq *rq)
{
	return NULL;
}

/* Among real-time tasks, preemption and priority are the plugin's business. */
static void wakeup_preempt_litmus(struct rq *rq, struct task_struct *p, int flags)
{
}

static void prio_changed_litmus(struct rq *rq, struct task_struct *p, int oldprio)
{
}

DEFINE_SCHED_CLASS(litmus) = {
	.enqueue_task		= enqueue_task_litmus,
	.dequeue_task		= dequeue_task_litmus,
	.yield_task		= yield_task_litmus,
	.wakeup_preempt		= wakeup_preempt_litmus,
	.pick_task		= pick_task_litmus,
	.put_prev_task		= put_prev_task_litmus,
	.set_next_task		= set_next_task_litmus,
	.select_task_rq		= select_task_rq_litmus,
	.set_cpus_allowed	= set_cpus_allowed_common,
	.task_tick		= task_tick_litmus,
	.switched_from		= switched_from_litmus,
	.switched_to		= switched_to_litmus,
	.prio_changed		= prio_changed_litmus,
	.update_curr		= update_curr_litmus,
};
