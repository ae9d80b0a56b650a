//! Signal levels of microwave links to path attenuation and rain.
