//! Links, gauges and a radar field to a map, by a [`Mapper`].

pub use isohyet_mapping::{
    Estimator, Fit, MapRecord, Mapper, Mapping, MappingMethod, Merging, MergingMethod, Model, Observation,
    Radius, Sample, Sensor, SensorKind, Variogram, VariogramSettings,
};
