//! Link files.
