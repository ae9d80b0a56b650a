//! Seeded simulated storms and sensors.
