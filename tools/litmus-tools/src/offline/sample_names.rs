//! The names of sample files, which are `key=value` parts joined by `_`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::messages::warn;

/// The last part of a path, less the ending of a compressed file.
pub fn base_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or(path.as_os_str());
    unpacked(&name.to_string_lossy()).to_owned()
}

/// A name, less the ending of a compressed file.
pub(crate) fn unpacked(name: &str) -> &str {
    let shorter = name.strip_suffix(".gz").or(name.strip_suffix(".zst"));
    shorter.unwrap_or(name)
}

/// A name, and its extension with the dot. The end of `u=0.5` is no extension.
pub fn split_extension(name: &str) -> (&str, &str) {
    let is_extension = |&dot: &usize| {
        let rest = &name[dot + 1..];
        rest.starts_with(char::is_alphabetic) && rest.chars().all(char::is_alphanumeric)
    };
    name.split_at(name.rfind('.').filter(is_extension).unwrap_or(name.len()))
}

/// The value of the last `key` in a path.
pub fn value_of(path: &Path, key: &str) -> Option<String> {
    let path = path.to_string_lossy();
    let mut parts = split_extension(unpacked(&path)).0.rsplit('_');
    parts.find_map(|part| {
        let mut sides = part.split('=');
        (sides.next() == Some(key)).then(|| sides.next().map(str::to_owned))?
    })
}

/// The files that have an `_overhead=` key, by its value and then by name.
pub fn by_event(files: &[PathBuf]) -> BTreeMap<String, Vec<PathBuf>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for file in files {
        let path = file.to_string_lossy();
        match path.rsplit_once("overhead=") {
            Some((_, rest)) if path.contains("_overhead=") => {
                let event = rest.split(['_', '.']).next().unwrap_or(rest);
                groups
                    .entry(event.to_owned())
                    .or_default()
                    .push(file.clone());
            }
            _ => warn(format_args!(
                "{path}: passed over, as its name has no `_overhead=`"
            )),
        }
    }
    for group in groups.values_mut() {
        group.sort_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
    }
    groups
}

/// Warns if a file from an earlier run is about to be replaced.
pub fn warn_if_replacing(target: &Path) {
    if target.metadata().is_ok_and(|old| old.len() > 0) {
        warn(format_args!("replacing {}", target.display()));
    }
}
