//! Compiles a user's plugin and the machine into a program.
//!
//! The machine reaches a policy only through a trait object, so it is compiled once and cached.
//! An edit then costs no more than the policy itself and the link.

use std::hash::{Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::{env, fs, io};

use siphasher::sip::SipHasher13;
use tempfile::TempDir;

use crate::machine::serve::NAME_FLAG;
use crate::Error;

pub const CRATE_ROOT: &str = "src/lib.rs";

const EMBEDDED: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/sources.rs"));
/// The roots of the crates of which only a part is embedded.
const ROOTS: &[(&str, &str)] = &[
    (
        "litmus_analysis/lib.rs",
        "pub mod arrivals; pub mod random; pub mod time;",
    ),
    ("litmus_sim/lib.rs", "pub mod machine;"),
    (
        "main.rs",
        "use litmus_sim::machine::{serve::serve, Hosted};\n\
         fn main() -> std::io::Result<()> { serve(&Hosted::of::<plugin::Plugin>()) }\n",
    ),
];
/// Each may use those before it. A plugin gets the first two, as in the kernel.
const CRATES: [&str; 4] = [
    "litmus_abi",
    "litmus_policy",
    "litmus_analysis",
    "litmus_sim",
];

/// A program that simulates one plugin. It is deleted with this.
pub struct Compiled {
    pub name: String,
    pub program: PathBuf,
    _folder: TempDir,
}

pub fn plugin(folder: &Path) -> Result<Compiled, Error> {
    let (root, shown) = (folder.join(CRATE_ROOT), folder.display());
    if !root.is_file() {
        let problem = format!("{shown} is not a plugin's folder\n  cause: it has no {CRATE_ROOT}");
        return Err(Error::Input(problem));
    }
    let libraries = libraries()?;
    // Not in /tmp, from where many systems run no programs.
    let work = scratch_in(&libraries)?;
    let program = work.path().join("simulator");
    let library = work.path().join("libplugin.rlib");
    let refuse = |output: Output, help: &str| {
        let said = String::from_utf8_lossy(&output.stderr);
        let said = said.trim_end();
        Error::Input(format!("cannot build the plugin in {shown}\n{said}{help}"))
    };

    let mut policy = rustc(&libraries, &CRATES[..2]);
    policy.args(["--crate-type=rlib", "--crate-name=plugin", "-Funsafe_code"]);
    policy.args(["-Copt-level=1", "-Coverflow-checks=on", "-o"]);
    let output = run(policy.arg(&library).arg("--").arg(&root))?;
    if !output.status.success() {
        return Err(refuse(output, ""));
    }
    let _ = io::Write::write_all(&mut io::stderr(), &output.stderr);

    let mut main = rustc(&libraries, &CRATES[3..]);
    main.args(["-Copt-level=1", "-Coverflow-checks=on", "-Cstrip=debuginfo"]);
    main.args(["--extern=plugin", "-L"]).arg(work.path());
    let output = run(main.arg("-o").arg(&program).arg(libraries.join("main.rs")))?;
    if !output.status.success() {
        let lacks_macro = String::from_utf8_lossy(&output.stderr).contains("cannot find type");
        let help = "\n  help: src/lib.rs must end with `litmus_policy::plugin!(YourPolicy);`";
        return Err(refuse(output, if lacks_macro { help } else { "" }));
    }
    let name = Command::new(&program).arg(NAME_FLAG).output();
    let name = name.map_err(Error::cannot("start the compiled simulator"))?;
    Ok(Compiled {
        name: String::from_utf8_lossy(&name.stdout).into_owned(),
        program,
        _folder: work,
    })
}

/// The folder with the compiled [`CRATES`]. It gets its name only once it is complete.
fn libraries() -> Result<PathBuf, Error> {
    let version = run(compiler().arg("-vV"))?.stdout;
    let mut digest = SipHasher13::new();
    (&version, EMBEDDED, ROOTS).hash(&mut digest);
    let cache = cache()?;
    let folder = cache.join(format!("simulator-{:016x}", digest.finish()));
    if let Ok(opened) = fs::File::open(&folder) {
        // The cache is pruned by this time.
        let _ = opened.set_modified(std::time::SystemTime::now());
        return Ok(folder);
    }
    let _ = io::Write::write_all(&mut io::stderr(), b"Building the simulator, once\n");
    let draft = scratch_in(&cache)?;
    for (name, text) in EMBEDDED.iter().chain(ROOTS) {
        let path = draft.path().join(name);
        (fs::create_dir_all(path.with_file_name("")).and_then(|()| fs::write(&path, text)))
            .map_err(Error::cannot(format!("write {}", path.display())))?;
    }
    for (index, name) in CRATES.iter().enumerate() {
        let mut command = rustc(draft.path(), &CRATES[..index]);
        command.args([
            "--crate-type=rlib",
            "--crate-name",
            name,
            "-O",
            "--cap-lints=allow",
        ]);
        command.args(is_before_1_88(&version).then_some("--cfg=before_rust_1_88"));
        command.arg("--out-dir").arg(draft.path());
        let output = run(command.arg(draft.path().join(name).join("lib.rs")))?;
        if !output.status.success() {
            let said = io::Error::other(String::from_utf8_lossy(&output.stderr));
            return Err(Error::cannot("build the simulator")(said));
        }
    }
    match fs::rename(draft.path(), &folder) {
        Err(error) if !folder.is_dir() => Err(Error::cannot("fill the cache")(error)),
        // Another process may have been faster.
        _ => Ok(folder),
    }
}

/// Debian 13 has Rust 1.85. `version` begins as `rustc 1.85.0` does.
fn is_before_1_88(version: &[u8]) -> bool {
    let version = String::from_utf8_lossy(version);
    let minor = version.split('.').nth(1).and_then(|it| it.parse().ok());
    minor.is_some_and(|minor: u32| minor < 88)
}

fn absolute_path_in(variable: &str) -> Option<PathBuf> {
    Some(PathBuf::from(env::var_os(variable)?)).filter(|path| path.is_absolute())
}

fn cache() -> Result<PathBuf, Error> {
    let in_home = || Some(absolute_path_in("HOME")?.join(".cache"));
    let problem = "there is no folder for the plugin's build\n  help: set XDG_CACHE_HOME";
    let base = absolute_path_in("XDG_CACHE_HOME").or_else(in_home);
    Ok(base.ok_or(io::Error::other(problem))?.join("litmus-rs"))
}

fn scratch_in(folder: &Path) -> Result<TempDir, Error> {
    fs::create_dir_all(folder)
        .and_then(|()| TempDir::with_prefix_in("simulator-draft", folder))
        .map_err(Error::cannot(format!("write to {}", folder.display())))
}

fn compiler() -> Command {
    Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()))
}

fn rustc(libraries: &Path, crates: &[&str]) -> Command {
    let mut command = compiler();
    command.args(["--edition=2021", "-L"]).arg(libraries);
    command.args(crates.iter().map(|name| format!("--extern={name}")));
    command
}

fn run(compiler: &mut Command) -> io::Result<Output> {
    compiler.output().map_err(|error| {
        let name = compiler.get_program().to_string_lossy();
        io::Error::other(format!(
            "cannot run {name}, which compiles your plugin: {error}\n  \
             help: install Rust with rustup, or name a compiler in RUSTC"
        ))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_old_compiler_is_known_by_its_version() {
        assert!(is_before_1_88(
            b"rustc 1.85.0 (built from a source tarball)\n"
        ));
        assert!(!is_before_1_88(b"rustc 1.88.0\n") && !is_before_1_88(b"rustc 1.100.0-nightly\n"));
    }
}
