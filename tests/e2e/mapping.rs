//! Mapping, merging and validation.
