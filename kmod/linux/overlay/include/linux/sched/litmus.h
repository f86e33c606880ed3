/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The litmus-rs scheduling class: the table that the core module fills in,
 * the services that it gets in return, and the hooks outside the scheduler.
 */
#ifndef _LINUX_SCHED_LITMUS_H
#define _LINUX_SCHED_LITMUS_H

#include <linux/percpu.h>
#include <linux/sched.h>

struct module;
struct rq_flags;

/* The overhead events that Linux's own code emits, by Feather-Trace ID. */
enum litmus_event {
	LITMUS_SYSCALL_OUT_START = 20,
	LITMUS_SCHED_START = 100,
	LITMUS_SCHED_END = 101,
	LITMUS_SCHED2_START = 102,
	LITMUS_SCHED2_END = 103,
	LITMUS_CXS_START = 104,
	LITMUS_CXS_END = 105,
	LITMUS_TICK_START = 110,
	LITMUS_TICK_END = 111,
};

/* Why a CPU might be better left to Linux. */
enum litmus_rival {
	LITMUS_RIVAL_NONE,
	/* Ordinary work is waiting. */
	LITMUS_RIVAL_WORK,
	/* The same, and somewhere a killed real-time task has yet to exit. */
	LITMUS_RIVAL_DYING,
	/* The stopper thread runs next, whatever is picked. */
	LITMUS_RIVAL_STOPPER,
};

struct litmus_ops {
	struct module *owner;

	/* May sleep. Returns the task's state, or an ERR_PTR(). */
	void *(*admit)(struct task_struct *p);
	/* Under pi_lock: the task leaves, or Linux has refused it after all. */
	void (*leave)(struct task_struct *p);
	/* After that, once no thread points to the state any more. */
	void (*retire)(void *state);
	/* Whether the children of the calling real-time task are admitted too. */
	bool (*admits_children)(void);
	/* May sleep. The calling thread exits with `objects` set. */
	void (*close_objects)(void);

	/* These run under the run-queue lock of the task or CPU. */
	void (*enter)(struct task_struct *p, bool runnable);
	void (*wake)(struct task_struct *p);
	void (*block)(struct task_struct *p);
	void (*yield)(void);
	void (*tick)(enum litmus_rival rival);
	/* The task returned, if any, is queued on this CPU and runs next. */
	struct task_struct *(*pick)(enum litmus_rival rival, struct rq_flags *rf);

	/* These run with preemption off. */
	int (*select_cpu)(struct task_struct *p, int last_cpu);
	void (*exec)(void);
	void (*kicked)(void);

	/* With interrupts off. */
	void (*stamp)(enum litmus_event event, struct task_struct *p);

	/* Rust code panicked. Does not return if it was a plugin's. */
	void (*panicked)(const void *info);
};

void litmus_set_ops(const struct litmus_ops *ops);
void litmus_get_params(struct task_struct *p, struct litmus_params *params);
int litmus_set_params(struct task_struct *p, const struct litmus_params *params);
bool litmus_pull(struct task_struct *p, struct rq_flags *rf);
void litmus_kick(int cpu);
bool litmus_gate(struct task_struct *p);
void litmus_halt(void);
void litmus_evict(struct task_struct *p);
int litmus_cache_group(int cpu, unsigned int leaf);

/* Non-zero for each overhead event that is being recorded. */
extern u8 litmus_events[256];
DECLARE_PER_CPU(unsigned int, litmus_irqs);

void litmus_count_irq(void);
void litmus_exec(void);
void litmus_exit(void);
void litmus_rust_panic(const void *info);
void __litmus_signalled(struct task_struct *p);

static inline void litmus_signalled(struct task_struct *p)
{
	if (litmus_policy(READ_ONCE(p->policy)))
		__litmus_signalled(p);
}

static inline void litmus_sleep_until(u64 target)
{
	WRITE_ONCE(current->litmus.sleep_until, target);
}

#endif
