//! The radar stage.
