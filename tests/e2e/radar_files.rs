//! Radar files.
