//! The headers of the groups in a file's root.

use isohyet_conventions::Fallible;
use isohyet_conventions::cf::{Attributes, Dimension, Variable};
use isohyet_conventions::limits::INFLATED_BYTES;

use super::attributes;
use super::file::value_type;
use crate::sandbox;

pub(super) fn names(file: &netcdf::File) -> Vec<String> {
    let names = || file.groups().into_iter().flatten().map(|group| group.name()).collect();
    sandbox::guarded(names).unwrap_or_default()
}

pub(super) fn header(file: &netcdf::File, name: &str) -> Fallible<(Vec<Variable>, Attributes)> {
    let describe = |stored: netcdf::Variable| {
        let chunk = stored.chunking().ok().flatten();
        INFLATED_BYTES.check_shape(chunk.iter().flatten().copied().chain([stored.vartype().size()]))?;
        let axes = stored.dimensions().iter().map(|axis| Dimension { name: axis.name(), len: axis.len() });
        let (attributes, kind) = (attributes::read(stored.attributes()).0, value_type(&stored.vartype()));
        Ok(Variable { name: stored.name(), dimensions: axes.collect(), attributes, kind, chunk })
    };
    let read = || {
        let group = file.group(name)?.ok_or("there is no such group")?;
        Ok((
            group.variables().map(describe).collect::<Fallible<_>>()?,
            attributes::read(group.attributes()).0,
        ))
    };
    sandbox::guarded(read).ok_or("the header is damaged")?
}
