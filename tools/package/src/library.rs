//! The C library, its headers and the preloaded helpers.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use litmus_qemu::Deb;

use crate::{tool, NAME};

/// Returns the shared libraries' paths in the package's folder.
pub fn add(deb: &Deb) -> Result<Vec<PathBuf>> {
    let mut install = Command::new("scripts/install-c");
    tool::run(install.env("DESTDIR", deb.root()).arg("/usr"))?;

    let prefix = deb.root().join("usr");
    // gcc-multilib owns /usr/include/asm, as a link to that folder, which compilers search too.
    move_to_architecture(&prefix.join("include"), "asm")?;
    // Cross-compilers look only there.
    move_to_architecture(&prefix.join("lib"), "pkgconfig")?;
    // Debian's Java policy wants a version in the name, and a link without one.
    let jar = prefix.join("share/java/litmus-jul.jar");
    let versioned = format!("litmus-jul-{}.jar", Deb::VERSION);
    fs::rename(&jar, jar.with_file_name(&versioned))
        .and_then(|()| symlink(&versioned, &jar))
        .context("cannot rename the bridge for Java, which needs a JDK to build")?;

    let provided = format!("liblitmus 0 {NAME} (>= {})\n", Deb::VERSION);
    deb.write("DEBIAN/shlibs", provided)?;
    deb.write("DEBIAN/triggers", "activate-noawait ldconfig\n")?;

    let mut libraries = tool::files(prefix.join("lib"))?;
    libraries.retain(|path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        name.ends_with(".so") || name.contains(".so.")
    });
    Ok(libraries)
}

fn move_to_architecture(folder: &Path, name: &str) -> Result<()> {
    let for_x86 = folder.join("x86_64-linux-gnu");
    fs::create_dir(&for_x86)
        .and_then(|()| fs::rename(folder.join(name), for_x86.join(name)))
        .with_context(|| format!("cannot move {name} to {}", for_x86.display()))
}
