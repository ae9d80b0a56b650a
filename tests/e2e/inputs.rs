//! Link and gauge files.
