//! Fitting link parameters against gauges.
