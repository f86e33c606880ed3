// SPDX-License-Identifier: GPL-2.0
/*
 * A thread's way into and out of real-time mode: parameters, admission, fork,
 * exec, fatal signals and exit. litmus.c includes this file.
 */

/* `irq_count` in the ABI crate's `ControlPage`, which asserts the same. */
#define LITMUS_IRQ_COUNT_OFFSET 8

/* Killed real-time tasks that have not finished exiting. */
static atomic_t litmus_dying __read_mostly;

void litmus_get_params(struct task_struct *p, struct litmus_params *params)
{
	guard(raw_spinlock_irqsave)(&p->pi_lock);
	*params = p->litmus.params;
}
EXPORT_SYMBOL_GPL(litmus_get_params);

/* The rule of sched_setscheduler(). */
static bool litmus_may_change(struct task_struct *p)
{
	kuid_t euid = current_euid();

	scoped_guard(rcu) {
		const struct cred *cred = __task_cred(p);

		if (uid_eq(euid, cred->euid) || uid_eq(euid, cred->uid))
			return true;
	}
	return capable(CAP_SYS_NICE);
}

int litmus_set_params(struct task_struct *p, const struct litmus_params *params)
{
	if (!litmus_may_change(p))
		return -EPERM;

	guard(raw_spinlock_irqsave)(&p->pi_lock);
	if (p->litmus.claimed)
		return -EBUSY;
	p->litmus.params = *params;
	return 0;
}
EXPORT_SYMBOL_GPL(litmus_set_params);

static bool litmus_claim(struct task_struct *p)
{
	guard(raw_spinlock_irqsave)(&p->pi_lock);
	if (p->litmus.claimed)
		return false;
	p->litmus.claimed = true;
	atomic_inc(&litmus_tasks);
	return true;
}

/* Undoes litmus_claim(), and the admission if there was one. */
static void litmus_forget(struct task_struct *p)
{
	void *state = p->litmus.state;

	lockdep_assert_held(&p->pi_lock);
	if (state) {
		litmus_ops->leave(p);
		WRITE_ONCE(p->litmus.state, NULL);
		litmus_ops->retire(state);
	}
	p->litmus.claimed = false;
	atomic_dec(&litmus_tasks);
}

static const struct litmus_ops *litmus_get_ops(void)
{
	const struct litmus_ops *ops;

	guard(preempt)();
	ops = READ_ONCE(litmus_ops);
	return ops && try_module_get(ops->owner) ? ops : NULL;
}

/*
 * No lock is held across the change of class: a task that admits itself may
 * not run again for as long as the plugin pleases.
 */
static int litmus_admit(struct task_struct *p, const struct sched_attr *attr, bool user)
{
	const struct litmus_ops *ops;
	void *state;
	int err;

	if (attr->sched_priority || (attr->sched_flags & SCHED_FLAG_KEEP_PARAMS))
		return -EINVAL;
	if (user && !capable(CAP_SYS_NICE))
		return -EPERM;
	if (p->flags & (PF_KTHREAD | PF_NO_SETAFFINITY))
		return -EINVAL;
	ops = litmus_get_ops();
	if (!ops)
		return -EINVAL;
	if (!litmus_claim(p)) {
		module_put(ops->owner);
		return -EINVAL;
	}

	state = ops->admit(p);
	err = PTR_ERR_OR_ZERO(state);
	if (!err) {
		smp_store_release(&p->litmus.state, state);
		err = __sched_setscheduler(p, attr, user, true);
	}
	if (err) {
		guard(raw_spinlock_irqsave)(&p->pi_lock);
		litmus_forget(p);
	}
	module_put(ops->owner);
	return err;
}

/* Plugins ignore the affinity mask. Linux assumes that it holds. */
static void litmus_return_to_mask(struct task_struct *p)
{
	struct migration_arg arg = { .task = p };
	int cpu = task_cpu(p);

	if (cpumask_test_cpu(cpu, &p->cpus_mask))
		return;
	arg.dest_cpu = cpumask_any_and(&p->cpus_mask, cpu_active_mask);
	if (arg.dest_cpu < nr_cpu_ids)
		stop_one_cpu(cpu, migration_cpu_stop, &arg);
}

int litmus_setscheduler(struct task_struct *p, const struct sched_attr *attr, bool user)
{
	bool was_real_time = litmus_policy(READ_ONCE(p->policy));
	int err;

	if (litmus_policy(attr->sched_policy))
		return litmus_admit(p, attr, user);

	err = __sched_setscheduler(p, attr, user, true);
	if (!err && user && was_real_time && !litmus_policy(READ_ONCE(p->policy)))
		litmus_return_to_mask(p);
	return err;
}

/* Under pi_lock, which litmus_exit() and a signal's wake-up take too. */
int litmus_check_setscheduler(struct task_struct *p, int policy)
{
	if (!litmus_policy(policy) || litmus_policy(p->policy))
		return 0;
	if (!p->litmus.state)
		return -EINVAL;
	if ((p->flags & PF_EXITING) || __fatal_signal_pending(p))
		return -ESRCH;
	return 0;
}

/*
 * Leaves real-time mode from any context that may wake a task: to SCHED_FIFO
 * at the top priority, or to SCHED_NORMAL.
 */
static bool litmus_demote(struct task_struct *p, int policy)
{
	const int flags = DEQUEUE_SAVE | DEQUEUE_MOVE | DEQUEUE_NOCLOCK;
	bool queued, running;
	struct rq_flags rf;
	struct rq *rq;
	int oldprio;

	rq = task_rq_lock(p, &rf);
	if (!litmus_policy(p->policy)) {
		task_rq_unlock(rq, p, &rf);
		return false;
	}
	update_rq_clock(rq);
	queued = task_on_rq_queued(p);
	running = task_current(rq, p);
	if (queued)
		dequeue_task(rq, p, flags);
	if (running)
		put_prev_task(rq, p);

	oldprio = p->prio;
	p->policy = policy;
	p->rt_priority = rt_policy(policy) ? MAX_RT_PRIO - 1 : 0;
	p->normal_prio = rt_policy(policy) ? 0 : p->static_prio;
	if (!rt_policy(policy))
		p->timer_slack_ns = p->default_timer_slack_ns;
	/* A priority lent through an rt_mutex stays, short of a deadline. */
	p->prio = max(rt_effective_prio(p, p->normal_prio), 0);
#ifdef CONFIG_RT_MUTEXES
	p->dl.pi_se = &p->dl;
#endif
	p->sched_class = __setscheduler_class(policy, p->prio);
	check_class_changing(rq, p, &litmus_sched_class);

	if (queued)
		enqueue_task(rq, p, flags);
	if (running)
		set_next_task(rq, p);
	check_class_changed(rq, p, &litmus_sched_class, oldprio);

	rq_unpin_lock(rq, &rf);
	__balance_callbacks(rq);
	raw_spin_rq_unlock(rq);
	raw_spin_unlock_irqrestore(&p->pi_lock, rf.flags);
	return true;
}

/* Hands a task of a faulty plugin back to ordinary scheduling. */
void litmus_evict(struct task_struct *p)
{
	litmus_demote(p, SCHED_NORMAL);
}
EXPORT_SYMBOL_GPL(litmus_evict);

static bool litmus_doomed(struct task_struct *p)
{
	sigset_t pending;
	int sig;

	if (__fatal_signal_pending(p))
		return true;
	if (p->ptrace || (p->signal->flags & SIGNAL_UNKILLABLE))
		return false;

	/* Linux turns every other fatal signal into SIGKILL when it is sent. */
	sigorsets(&pending, &p->pending.signal, &p->signal->shared_pending.signal);
	sigandnsets(&pending, &pending, &p->blocked);
	sigandnsets(&pending, &pending, &p->real_blocked);
	for (sig = 1; sig < SIGRTMIN; sig++) {
		if (sig_kernel_coredump(sig) && sigismember(&pending, sig) && sig_fatal(p, sig))
			return true;
	}
	return false;
}

/* Under siglock. A task only acts on a signal when it runs, which could be never. */
void __litmus_signalled(struct task_struct *p)
{
	if (!litmus_doomed(p) || !litmus_demote(p, SCHED_FIFO) || p->litmus.killed)
		return;
	p->litmus.killed = true;
	atomic_inc(&litmus_dying);
}

static void litmus_drop_ctrl_page(void *page)
{
	if (page)
		free_page((unsigned long)page);
}

void litmus_exit(void)
{
	bool real_time;

	scoped_guard(raw_spinlock_irqsave, &current->pi_lock)
		real_time = litmus_policy(current->policy);
	if (real_time)
		litmus_demote(current, SCHED_FIFO);
	if (current->litmus.objects) {
		litmus_ops->close_objects();
		module_put(litmus_ops->owner);
	}
	litmus_drop_ctrl_page(xchg(&current->litmus.ctrl_page, NULL));
}

void litmus_exec(void)
{
	void *page = NULL;

	scoped_guard(preempt) {
		if (litmus_policy(current->policy)) {
			page = xchg(&current->litmus.ctrl_page, NULL);
			litmus_ops->exec();
		}
	}
	litmus_drop_ctrl_page(page);
}

void litmus_fork(struct task_struct *p)
{
	struct litmus_params params = p->litmus.params;

	memset(&p->litmus, 0, sizeof(p->litmus));
	if (!litmus_policy(p->policy)) {
		p->litmus.params = params;
		/* Not the parent's, which may have been admitted since it was copied. */
		p->prio = p->normal_prio;
		return;
	}
	p->policy = SCHED_NORMAL;
	p->static_prio = NICE_TO_PRIO(0);
	p->default_timer_slack_ns = current->default_timer_slack_ns;
	p->timer_slack_ns = p->default_timer_slack_ns;
	/* sched_fork() derives the rest. */
	p->sched_reset_on_fork = 1;
}

/* The child is complete, and has yet to run. If it is refused, it stays ordinary. */
void litmus_new_task(struct task_struct *p)
{
	static const struct litmus_params none;
	const struct sched_attr attr = { .sched_policy = SCHED_LITMUS };
	struct litmus_params params;

	scoped_guard(preempt) {
		if (!litmus_policy(current->policy) || current->sched_reset_on_fork ||
		    (p->flags & PF_USER_WORKER) || !litmus_ops->admits_children())
			return;
	}
	litmus_get_params(current, &params);
	if (!litmus_set_params(p, &params) && litmus_admit(p, &attr, false))
		litmus_set_params(p, &none);
}

void litmus_count_irq(void)
{
	u64 *count = current->litmus.ctrl_page;

	__this_cpu_inc(litmus_irqs);
	if (count) {
		count += LITMUS_IRQ_COUNT_OFFSET / sizeof(*count);
		WRITE_ONCE(*count, READ_ONCE(*count) + 1);
	}
}
