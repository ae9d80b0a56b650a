//! Link and gauge files as users have them: an untidy file gives what the tidy one does, or says why not.

mod containers;
mod gauges;
mod headings;
mod levels;
mod link_tables;
mod links;
mod logs;
mod properties;
mod samples;
mod sites;
mod tables;
