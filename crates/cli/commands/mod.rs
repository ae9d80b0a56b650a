//! One module for each command.

pub mod demo;
pub mod join;
pub mod run;
pub mod simulate;
