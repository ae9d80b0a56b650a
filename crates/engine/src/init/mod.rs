//! A configuration from the files themselves.
