/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What litmus-rs keeps in every task_struct. Nearly the whole kernel includes
 * this file, so all else belongs in <linux/sched/litmus.h>.
 */
#ifndef _LINUX_SCHED_LITMUS_TASK_H
#define _LINUX_SCHED_LITMUS_TASK_H

#include <linux/types.h>

#define SCHED_LITMUS 7

/* The ABI crate's `RtTask`. Only the core module looks inside. */
struct litmus_params {
	u64 words[7];
};

struct litmus_task {
	/* The core module's record of a real-time task. Freed through RCU. */
	void *state;
	/* The control page's kernel address. Only the thread itself changes it. */
	void *ctrl_page;
	/* The core module's table of open locks, which pins it. The thread's own. */
	void *objects;
	/* The target of an absolute sleep on CLOCK_MONOTONIC in progress, or 0. */
	u64 sleep_until;
	/* Under pi_lock, and frozen while `claimed`. */
	struct litmus_params params;
	/* Under pi_lock: real-time, or on the way in. */
	bool claimed;
	/* A fatal signal took it out of real-time mode. */
	bool killed;
	/* It is in litmus_halt(), and so holds none of Linux's locks. */
	bool halted;
	/* Whether `gate` is among its task works, to halt it short of user mode. */
	bool gated;
	struct callback_head gate;
};

static inline bool litmus_policy(int policy)
{
	return policy == SCHED_LITMUS;
}

#endif
