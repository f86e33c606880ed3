//! The trace library, through its public interface.

mod check;
mod damage;
mod merge;
mod records;
mod run;
mod summary;
