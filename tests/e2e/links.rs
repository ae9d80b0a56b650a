//! Link retrieval and calibration.
