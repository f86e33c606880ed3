//! The commands of litmus-rs. Their command lines are the interface; this library is not.

#![forbid(unsafe_code)]

pub mod capture;
pub mod export;
pub mod launch;
pub mod manual;
pub mod messages;
pub mod offline;
pub mod output;
pub mod private_daemon;
pub mod progress;
pub mod record;
pub mod signals;
pub mod simulate;
pub mod spin;
pub mod sweep;
pub mod table;
pub mod values;
pub mod viewing;
