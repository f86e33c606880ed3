//! The helpers and bridges, as `scripts/install-c` gives them to users.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use crate::*;

/// A file under a prefix into which everything is installed, without a compiler's warning.
pub fn installed(file: &str) -> PathBuf {
    static PREFIX: OnceLock<PathBuf> = OnceLock::new();
    let install = || {
        let prefix = Path::new(env!("CARGO_TARGET_TMPDIR")).join("tracing-prefix");
        let _ = std::fs::remove_dir_all(&prefix);
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../scripts/install-c");
        let mut command = Command::new(script);
        command.env_remove("DESTDIR").arg(&prefix).arg(libraries());
        let complaints = text(&succeed(&mut command).stderr);
        assert!(
            !complaints.contains("warning") && !complaints.contains("note:"),
            "{complaints}"
        );
        prefix
    };
    PREFIX.get_or_init(install).join(file)
}
