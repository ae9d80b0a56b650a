//! Units as files spell them.
