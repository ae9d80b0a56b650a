//! Simulated input as files.
