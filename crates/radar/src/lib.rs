//! Radar sweeps to rain on a grid, corrected for attenuation.
