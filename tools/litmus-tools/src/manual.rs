//! Manual pages and shell completions, which each command writes from its own command line.

use std::path::Path;
use std::{env, fs, io, process};

use clap_complete::Shell;

use crate::messages::note;

/// `COMMAND --write-manual PREFIX` writes them under `PREFIX/share`, instead of running.
const FLAG: &str = "--write-manual";

/// Like [`clap::Parser::parse`], for a command with a manual.
pub fn parse<T: clap::Parser>() -> T {
    write_if_asked(T::command);
    T::parse()
}

/// Does not return if the process's arguments ask for the manual.
pub(crate) fn write_if_asked(command: fn() -> clap::Command) {
    let words: Vec<_> = env::args_os().take(4).collect();
    let [program, flag, prefix] = &words[..] else {
        return;
    };
    if flag != FLAG {
        return;
    }
    // Some commands have several names.
    let name = Path::new(program).file_name().unwrap_or_default();
    let name = name.to_string_lossy().into_owned().leak();
    let share = Path::new(prefix).join("share");
    if let Err(error) = write(command(), name, &share) {
        note(format_args!(
            "error: cannot write to {}: {error}",
            share.display()
        ));
        process::exit(1);
    }
    process::exit(0);
}

fn write(command: clap::Command, name: &'static str, share: &Path) -> io::Result<()> {
    let mut command = command.name(name).bin_name(name);
    let folder = |path: &str| {
        let folder = share.join(path);
        fs::create_dir_all(&folder).map(|()| folder)
    };
    write_pages(&command, &folder("man/man1")?)?;
    for (shell, place, file) in [
        (Shell::Bash, "bash-completion/completions", name.to_owned()),
        (Shell::Zsh, "zsh/vendor-completions", format!("_{name}")),
        (
            Shell::Fish,
            "fish/vendor_completions.d",
            format!("{name}.fish"),
        ),
    ] {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut command, name, &mut script);
        fs::write(folder(place)?.join(file), script)?;
    }
    Ok(())
}

/// One for the command, and one for each subcommand at any depth.
fn write_pages(command: &clap::Command, folder: &Path) -> io::Result<()> {
    let mut command = command.clone().disable_help_subcommand(true);
    command.build();
    let mut pending = vec![&command];
    while let Some(command) = pending.pop() {
        pending.extend(command.get_subcommands().filter(|it| !it.is_hide_set()));
        let page = clap_mangen::Man::new(command.clone());
        let source = concat!("litmus-rs ", env!("CARGO_PKG_VERSION"));
        page.source(source).generate_to(folder)?;
    }
    Ok(())
}
