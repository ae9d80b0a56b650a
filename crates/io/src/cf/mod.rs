//! NetCDF variables decoded by the CF conventions.
