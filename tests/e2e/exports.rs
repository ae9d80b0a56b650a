//! Products for downstream programs.
