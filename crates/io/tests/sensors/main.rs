//! Link and gauge files as users have them: an untidy file gives what the tidy one does, or says why not.

mod gauges;
mod link_tables;
mod links;
mod properties;
mod samples;
mod tables;
