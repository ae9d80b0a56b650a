use std::panic::{AssertUnwindSafe, catch_unwind};

use ndarray::Array2;

use super::*;

const GRID: Grid = Grid { west: 0.0, north: 9e3, resolution: 1e3, columns: 9, rows: 9 };

fn sensors() -> Vec<Sensor> {
    let link = Sensor::link(GRID.centre(0, 0), GRID.centre(3, 4));
    GRID.centres().skip(3).step_by(7).take(11).map(Sensor::gauge).chain([link]).collect()
}

fn mapper(sensors: Vec<Sensor>) -> Mapper {
    Mapper::new(GRID, sensors, Duration::HOUR, true, &Mapping::default(), &Merging::default())
}

fn ground(count: usize) -> Vec<Option<Observation>> {
    (0..count)
        .map(|at| Some(Observation { depth: Depth(2.0 + at as f32), error: Some(Depth(0.5)) }))
        .collect()
}

fn radar(rows: usize) -> Field<Depth> {
    Field::new(Array2::from_shape_fn((rows, 9), |(row, column)| (1 + row + column % 3) as f32))
}

#[test]
fn the_record_is_written_and_read_as_the_inner_one() {
    let (mapper, radar) = (mapper(sensors()), radar(9));
    let sample = mapper.sample(ground(12), Some(&radar));
    let inner = toml::to_string(&mapper.0.map(&sample, &mapper.fit(&[&sample]), Some(&radar)).1).unwrap();
    let record = mapper.map_alone(ground(12), Some(&radar)).1;
    assert!(record.learned.unwrap().radar.is_some());
    assert_eq!((toml::to_string(&record).unwrap(), toml::from_str(&inner)), (inner.clone(), Ok(record)));
}

#[test]
fn bad_arguments_are_refused_by_their_key() {
    let key = |grid, step, power, max_ratio| {
        let mapping = Mapping { power, ..Mapping::default() };
        let merging = Merging { max_ratio, ..Merging::default() };
        Mapper::try_new(grid, sensors(), Duration(step), true, &mapping, &merging).err().unwrap().key
    };
    assert_eq!(key(Grid { resolution: 0.0, ..GRID }, 60, 2.0, 3.0), "grid.resolution");
    assert_eq!(key(Grid { columns: 0, ..GRID }, 60, 2.0, 3.0), "grid.columns");
    assert_eq!(key(Grid { rows: usize::MAX, ..GRID }, 60, 2.0, 3.0), "grid.rows");
    assert_eq!(key(Grid { west: f64::NAN, ..GRID }, 60, 2.0, 3.0), "grid.bounds");
    assert_eq!(key(GRID, 0, 2.0, 3.0), "time.step");
    assert_eq!(key(GRID, 60, f64::NAN, 3.0), "mapping.power");
    assert_eq!(key(GRID, 60, 2.0, 0.5), "merging.max_ratio");
}

#[test]
fn values_that_do_not_belong_to_the_mapper_panic_with_the_reason() {
    let panics = |reason: &str, call: &dyn Fn()| {
        let panic = catch_unwind(AssertUnwindSafe(call)).unwrap_err();
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        assert!(message.unwrap().contains(reason), "{message:?}");
    };
    let (own, other) = (mapper(sensors()), mapper(sensors().into_iter().rev().collect()));
    let [sample, foreign] = [&own, &other].map(|mapper| mapper.sample(ground(12), None));
    let fit = own.fit(&[&sample]);
    panics("each sensor", &|| drop(own.sample(ground(11), None)));
    panics("each sensor", &|| drop(own.map_alone(ground(13), None)));
    panics("grid", &|| drop(own.sample(ground(12), Some(&radar(8)))));
    panics("must have a sample", &|| drop(own.fit(&[])));
    panics("sample is from", &|| drop(own.fit(&[&sample, &Sample::default()])));
    panics("sample is from", &|| drop(own.map(&foreign, &fit, None)));
    panics("fit is from", &|| drop(other.map(&foreign, &fit, None)));
    panics("was sampled", &|| drop(own.map(&sample, &fit, Some(&radar(9)))));
    assert_eq!(mapper(sensors()).map(&sample, &fit, None).1, own.map(&sample, &fit, None).1);
}
