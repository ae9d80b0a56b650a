//! Formats of downstream programs.
