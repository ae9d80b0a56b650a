//! Keeping the C libraries off the network.
