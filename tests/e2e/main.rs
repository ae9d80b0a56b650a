//! The program from end to end, on simulated input.

mod architecture;
mod configuration;
mod exports;
mod faults;
mod feed;
mod harness;
mod inputs;
mod known_exports;
mod link_faults;
mod links;
mod live;
mod manual;
mod mapping;
mod memory;
mod networks;
mod pages;
mod quarantine;
mod radar;
mod radar_files;
mod radar_quality;
mod released;
mod runs;
mod shards;
mod soak;
mod unattended;
mod version;
