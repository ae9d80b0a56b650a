//! Rain maps from microwave links, rain gauges and radar.
