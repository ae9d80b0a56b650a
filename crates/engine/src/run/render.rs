//! All the work on one step that needs no other step: its map, its own files, and compression.

use std::path::PathBuf;

use isohyet_core::Depth;
use isohyet_io::product::{self, LinkValue, PackedMap};
use isohyet_mapping::Mapper;

use super::production::Layout;
use crate::Result;
use crate::config::Format;
use crate::links::Trace;
use crate::pipeline::Step;
use crate::record::StepRecord;

/// What is left of a step for the files that it shares with others.
pub struct Rendered {
    pub map: Option<PackedMap>,
    pub links: Vec<LinkValue>,
    pub written: Vec<PathBuf>,
    pub trace: Option<Trace>,
    pub record: StepRecord,
}

impl Rendered {
    pub fn new(mut step: Step, mapper: &Mapper, layout: &Layout, provisional: bool) -> Result<Rendered> {
        let output = &layout.config.output;
        let pool: Vec<_> = step.pool.iter().map(|sample| &**sample).collect();
        let (mut map, map_record) = mapper.map_among(&pool, step.index, &step.fit, step.radar.depth.as_ref());
        [&mut map.depth].into_iter().chain(map.band.iter_mut().flatten()).for_each(product::round);

        let mut written = layout.exporter.step(step.span, &map.depth, provisional)?;
        for corrected in &step.radar.sweeps {
            let path = output.dir.join(format!("radar/{}.h5", corrected.name));
            isohyet_io::radar::write_sweep(&path, &corrected.sweep, Some(&corrected.pia))?;
            written.push(path);
        }

        if let Some(factor) = map_record.link_factor {
            for (depth, error) in step.links.iter_mut().filter_map(|link| link.rain.as_mut()) {
                (depth.0, error.0) = (factor * depth.0, factor * error.0);
            }
        }

        let (known, sum, max) = map.depth.statistics();
        let (links, gauges) = step.ground.split_at(layout.links.len());
        let name = |sensor: usize| match layout.links.get(sensor) {
            Some(link) => format!("link {}", link.id),
            None => format!("gauge {}", layout.gauges[sensor - layout.links.len()].id),
        };
        let record = StepRecord {
            start: step.span.start,
            end: step.span.end,
            provisional,
            links: links.iter().flatten().count(),
            gauges: gauges.iter().flatten().count(),
            radar: step.radar.depth.is_some(),
            coverage: known as f32 / layout.grid.cells() as f32,
            mean: (known > 0).then(|| Depth((sum / known as f64) as f32)),
            max: (known > 0).then_some(Depth(max)),
            set_aside: map_record
                .set_aside
                .iter()
                .map(|(sensor, reason)| (name(*sensor), reason.to_string()))
                .collect(),
            map: map_record,
            scans: step.radar.scans,
        };
        let map = output.formats.contains(&Format::Netcdf).then(|| PackedMap::new(&map));
        Ok(Rendered { map, links: step.links, written, trace: step.trace, record })
    }
}
