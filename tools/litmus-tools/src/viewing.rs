//! What the commands that serve the viewer share.

use std::env;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::thread;

use anyhow::anyhow;
use litmus_viewer::{Place, Server, View};

use crate::messages::{note, warn};

/// The flags of the server.
#[derive(clap::Args, Clone, Copy, Debug)]
#[command(about = None, long_about = None)]
pub struct Serving {
    /// Serve the viewer on this port of 127.0.0.1 [default: a free one]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Only print the viewer's address, without opening a browser
    #[arg(long)]
    no_open: bool,
}

impl Serving {
    /// Takes the port. That comes before reading the trace, which can take a while.
    pub fn bind(self) -> anyhow::Result<Server> {
        let port = self.port.unwrap_or(0);
        Server::bind(port).map_err(|cause| {
            anyhow!(
                "cannot listen on 127.0.0.1:{port}: {cause}\n  help: choose another `--port`, or none"
            )
        })
    }

    /// Prints the address of `place` to `out`, opens it, and serves until the user quits.
    pub fn show(
        self,
        server: Server,
        view: View,
        place: Place,
        out: &mut impl Write,
    ) -> anyhow::Result<()> {
        let address = server.url() + &view.fragment(place)?;
        writeln!(out, "{address}")?;
        out.flush()?;
        note("Serving the viewer at that address. Ctrl-C or its Quit button ends it.");
        if let Some(Err(cause)) = (!self.no_open).then(|| open_browser(&address)) {
            warn(format_args!("cannot open a browser: {cause}"));
        }
        server.serve(view);
        Ok(())
    }
}

/// Runs the first command in `BROWSER`, or else the desktop's choice if there is a desktop.
fn open_browser(address: &str) -> io::Result<()> {
    let is_set = |name| env::var_os(name).is_some_and(|value| !value.is_empty());
    let line = match env::var("BROWSER") {
        Ok(list) => list.split(':').next().unwrap_or_default().to_owned(),
        _ if is_set("DISPLAY") || is_set("WAYLAND_DISPLAY") => "xdg-open".to_owned(),
        _ => return Ok(()),
    };
    let mut words = line.split_whitespace().filter(|&word| word != "%s");
    let Some(program) = words.next() else {
        return Ok(());
    };
    let mut command = Command::new(program);
    command.args(words).arg(address);
    // Ctrl-C is meant for the server, not for the browser and its other pages.
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    let silent = command.stdin(Stdio::null()).stdout(Stdio::null());
    let spawned = silent.stderr(Stdio::null()).spawn();
    let mut child = spawned.map_err(|cause| io::Error::other(format!("{program}: {cause}")))?;
    thread::spawn(move || child.wait());
    Ok(())
}

/// A short name for a trace: that of its folder or its first file.
pub fn title(paths: &[PathBuf]) -> String {
    let name = |path: &Path| {
        let whole = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        let last = whole.file_name().unwrap_or(path.as_os_str());
        last.to_string_lossy().into_owned()
    };
    match paths {
        [] => String::new(),
        [only] => name(only),
        [first, rest @ ..] => format!("{} and {} more", name(first), rest.len()),
    }
}
