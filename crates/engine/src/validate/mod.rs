//! Scores on withheld sensors.
