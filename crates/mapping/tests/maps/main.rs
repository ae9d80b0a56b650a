//! Tests of whole maps, through the public interface.

mod checks;
mod edge_cases;
mod motion;
mod peers;
mod properties;
mod quality;
mod skill;
mod world;
