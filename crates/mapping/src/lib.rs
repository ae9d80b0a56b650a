//! Interpolation and merging of links, gauges and radar.
