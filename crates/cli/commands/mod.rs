//! One module for each command.

pub mod calibrate;
pub mod demo;
pub mod init;
pub mod inspect;
pub mod join;
pub mod manual;
pub mod report;
pub mod run;
pub mod simulate;
pub mod submit;
pub mod validate;
pub mod watch;
