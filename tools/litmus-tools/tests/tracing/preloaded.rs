//! The preloaded helpers, in a program that knows nothing of them.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use nix::sys::signal::{kill, Signal};

use crate::installed::installed;
use crate::*;

/// `programs/ordinary.c`, at the addresses that its file has.
fn ordinary() -> &'static Path {
    static BUILT: OnceLock<PathBuf> = OnceLock::new();
    BUILT.get_or_init(|| {
        let program = installed("ordinary");
        let flags = "-Wall -Wextra -Werror -pthread -fno-builtin -no-pie -finstrument-functions -o";
        let mut cc = Command::new("cc");
        succeed(
            cc.arg(source("ordinary.c"))
                .args(flags.split(' '))
                .arg(&program),
        );
        program
    })
}

fn start(world: &World, helpers: &[&str]) -> Subject {
    let paths = (helpers.iter()).map(|name| installed(&format!("lib/liblitmus-{name}.so")));
    let paths = std::env::join_paths(paths).unwrap();
    Subject::start(world.command(ordinary()).env("LD_PRELOAD", paths))
}

/// Gives an order, and collects the numbers before the final 0.
fn answers(program: &mut Subject, order: &str) -> Vec<i64> {
    program.tell(order);
    std::iter::from_fn(|| Some(program.answer()).filter(|&number| number != 0)).collect()
}

/// The functions in which a field's addresses lie, according to addr2line.
fn functions(trace: &Trace, field: &str) -> Vec<String> {
    let key = format!(" {field} = ");
    let addresses = (trace.events.iter())
        .filter_map(|event| event.split_once(&key)?.1.split([',', ' ']).next());
    let mut command = Command::new("addr2line");
    let lines = text(&succeed(command.arg("-fe").arg(ordinary()).args(addresses)).stdout);
    lines.lines().step_by(2).map(String::from).collect()
}

#[test]
fn each_allocation_is_recorded_with_its_caller_and_none_of_the_tracers_own() {
    let world = World::with_session(&["enable-event -u litmus_libc:*", "start"]);
    let mut program = start(&world, &["libc-wrapper"]);
    let blocks = answers(&mut program, "allocate");
    // These make the tracer allocate in the program.
    world.script(&["enable-event -u -a -f 'size > 1'", "regenerate statedump"]);
    let trace = world.finish();
    let [a, b, c, d, e, f] = blocks[..] else {
        panic!("{blocks:?}")
    };
    let expected = [
        format!("malloc {{ size = 11, ptr = 0x{a:X}"),
        format!("realloc {{ in_ptr = 0x{a:X}, size = 2222, ptr = 0x{b:X}"),
        format!("free {{ ptr = 0x{b:X}"),
        format!("calloc {{ nmemb = 3, size = 5, ptr = 0x{c:X}"),
        format!("memalign {{ alignment = 64, size = 7, ptr = 0x{d:X}"),
        format!("aligned_alloc {{ alignment = 128, size = 256, ptr = 0x{e:X}"),
        format!("posix_memalign {{ out_ptr = 0x{f:X}, alignment = 32, size = 9, result = 0"),
        "posix_memalign { out_ptr = 0x0, alignment = 3, size = 9, result = 22".into(),
        "malloc { size = 18446744073709551615, ptr = 0x0".into(),
    ];
    let expected = expected.map(|start| format!("litmus_libc:{start}, caller = * }}"));
    assert_like(&trace.events, &expected);
    assert_eq!(functions(&trace, "caller"), ["allocate"; 9]);
}

#[test]
fn each_use_of_a_mutex_is_recorded_with_its_outcome() {
    let world = World::with_session(&["enable-event -u litmus_pthread:*", "start"]);
    let mutex = answers(&mut start(&world, &["pthread-wrapper"]), "lock")[0];
    let trace = world.finish();
    let expected = [
        ("lock_req", ""),
        ("lock_acq", "status = 0, "),
        ("trylock", "status = 16, "),
        ("lock_req", ""),
        ("lock_acq", "status = 35, "),
        ("unlock", ""),
        ("unlock", ""),
        ("unlock_failed", "status = 1, "),
        ("lock_req", ""),
        ("lock_acq", "status = 0, "),
        ("unlock", ""),
    ];
    let expected = expected.map(|(name, status)| {
        format!("litmus_pthread:pthread_mutex_{name} {{ mutex = 0x{mutex:X}, {status}caller = * }}")
    });
    assert_like(&trace.events, &expected);
    assert_eq!(functions(&trace, "caller"), ["lock"; 11]);
}

#[test]
fn helpers_work_together_and_show_one_owner_of_a_mutex_at_a_time() {
    let world = World::new();
    let mut program = start(&world, &["libc-wrapper", "pthread-wrapper", "cyg-profile"]);
    assert_eq!(answers(&mut program, "allocate").len(), 6);
    // The kernel's clock is in order between CPUs to the nanosecond. The cycle counter is not fenced.
    succeed(
        world
            .litmus("create s -o out")
            .env("LITMUS_TRACE_CLOCK", "monotonic"),
    );
    world.script(&[
        "add-context -u -t vtid",
        "enable-event -u *_acq,*_unlock",
        "enable-event -u *:malloc -f 'size == 777 || size == 333'",
        "start",
    ]);
    program.ask("contend");
    let child = answers(&mut program, "fork");
    let trace = world.finish();
    let mut turns = ["*_acq *", "*:malloc *777*", "*_unlock *"].repeat(1000);
    turns.push("*:malloc *333*");
    assert_like(&trace.events, &turns);
    let threads = trace.numbers("vtid");
    assert!(threads[..3000].chunks(3).all(|turn| turn == [turn[0]; 3]));
    assert_eq!(threads[3000..], child);
}

#[test]
fn a_program_that_is_blocked_in_malloc_goes_on_when_the_daemon_dies() {
    let world = World::with_session(&[
        "enable-channel -u channel0 --subbuf-size 4k --num-subbuf 2 --blocking-timeout inf",
        "enable-event -u litmus_libc:*",
        "start",
    ]);
    let mut program = start(&world, &["libc-wrapper"]);
    kill(world.daemon().unwrap(), Signal::SIGSTOP).unwrap();
    program.tell("contend");
    let threads = format!("/proc/{}/task", program.pid());
    let is_napping = |thread: std::io::Result<std::fs::DirEntry>| {
        let call = std::fs::read_to_string(thread.unwrap().path().join("syscall"));
        call.is_ok_and(|call| call.starts_with(&format!("{} ", nix::libc::SYS_clock_nanosleep)))
    };
    until(|| std::fs::read_dir(&threads).unwrap().any(is_napping));
    world.kill_daemon(Signal::SIGKILL);
    assert_eq!(program.answer(), 0);
}

fn calls(helper: &str) -> Trace {
    let world = World::new();
    let mut program = start(&world, &[helper]);
    world.script(&[
        "create s -o out",
        "enable-event -u -a --loglevel-only DEBUG_FUNCTION",
        "start",
    ]);
    program.ask("call");
    world.finish()
}

#[test]
fn functions_are_recorded_as_they_are_entered_and_left() {
    let trace = calls("cyg-profile");
    let event = |name| format!("litmus_cyg_profile:func_{name} {{ addr = *, call_site = * }}");
    assert_like(
        &trace.events,
        &["entry", "entry", "exit", "exit"].map(event),
    );
    assert_eq!(functions(&trace, "addr"), ["countdown"; 4]);
    let callers = ["main", "countdown", "countdown", "main"];
    assert_eq!(functions(&trace, "call_site"), callers);
}

#[test]
fn the_fast_helper_records_only_which_function_is_entered() {
    let trace = calls("cyg-profile-fast");
    let entry = "litmus_cyg_profile_fast:func_entry { addr = * }";
    let exit = "litmus_cyg_profile_fast:func_exit { }";
    assert_like(&trace.events, &[entry, entry, exit, exit]);
    assert_eq!(functions(&trace, "addr"), ["countdown"; 2]);
}
