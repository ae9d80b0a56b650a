//! A long live run on a fast clock, with all that goes wrong in one.
//!
//! It replays nine simulated days. `ISOHYET_SOAK_DAYS=30` makes it a month.

use std::fs;

use isohyet_core::{Duration, Time};
use rand::{Rng, SeedableRng};

use crate::feed::Feed;
use crate::harness::Folder;

/// The time in a file, by which the clock moves on.
const TICK: Duration = Duration::from_hours(3);
const TICKS_A_DAY: usize = 8;

enum Event {
    Deliver(Vec<u8>),
    /// Written in place, and left so until the next event.
    Begin(Vec<u8>),
    Delete,
}

#[test]
fn the_finals_equal_a_batch_run_and_memory_stays_flat() {
    let days = std::env::var("ISOHYET_SOAK_DAYS").map_or(9, |days| days.parse().unwrap());
    let (folder, mut random) = (Folder::new(), rand_chacha::ChaCha8Rng::seed_from_u64(7));
    let country = format!("--days {days} --links 16 --gauges 8 --size 20 --seed 5 --file-length {TICK}");
    folder.isohyet(&format!("simulate archive {country}")).exits(0);
    fs::copy(folder.path("archive/run.toml"), folder.path("run.toml")).unwrap();

    let ticks = days as usize * TICKS_A_DAY;
    let mut events: Vec<Vec<(String, Event)>> = (0..ticks + 9 * TICKS_A_DAY).map(|_| Vec::new()).collect();
    for kind in ["links", "gauges", "radar"] {
        for (tick, path) in folder.files(&format!("archive/{kind}"), "").into_iter().enumerate() {
            let (name, mut bytes) =
                (format!("{kind}/{}", path.file_name().unwrap().display()), fs::read(&path).unwrap());
            // Nothing comes for the first half of every fourth day.
            let in_outage = tick % (4 * TICKS_A_DAY);
            let mut due = if (16..20).contains(&in_outage) { tick + 20 - in_outage } else { tick };
            // The first files come whole, since the folder keeps the grid that they give.
            match random.random_range(0..20) {
                0..3 if tick > 0 => due += random.random_range(1..6),
                3..5 => events[due + random.random_range(1..20)]
                    .push((name.clone(), Event::Deliver(bytes.clone()))),
                5..7 if tick > 0 => {
                    events[due].push((name.clone(), Event::Begin(bytes[..bytes.len() / 2].to_vec())));
                    due += 1;
                }
                7 if tick > 0 => {
                    bytes[..100].fill(0);
                    fs::write(&path, &bytes).unwrap();
                }
                _ => {}
            }
            events[due].push((name.clone(), Event::Deliver(bytes)));
            events[tick + random.random_range(34..60)].push((name, Event::Delete));
        }
    }

    let start: Time = "2024-06-01T00:00:00Z".parse().unwrap();
    let (mut feed, mut memory, mut most_kept) = (Feed::new(folder, start), Vec::new(), 0);
    ["links", "gauges", "radar"].iter().for_each(|kind| fs::create_dir(feed.folder.path(kind)).unwrap());
    feed.start("--set time.step=1h");
    for (tick, events) in events.into_iter().take(ticks + 2 * TICKS_A_DAY).enumerate() {
        let now = start + TICK * (tick as i64 + 1);
        feed.folder.write("clock", now.to_string());
        for (name, event) in events {
            match event {
                Event::Deliver(bytes) => feed.deliver(&name, bytes),
                Event::Begin(bytes) => fs::write(feed.folder.path(name), bytes).unwrap(),
                Event::Delete => fs::remove_file(feed.folder.path(name)).unwrap(),
            }
        }
        // Later, one process lives long enough to show its memory.
        if tick < ticks / 2 && random.random_ratio(1, 4) {
            std::thread::sleep(std::time::Duration::from_millis(random.random_range(50..600)));
            feed.now = now;
            feed.start("--set time.step=1h");
        }
        feed.advance_to(now);
        memory.extend((tick < ticks).then(|| feed.memory()));
        most_kept = most_kept.max(feed.status()["kept"].as_u64().unwrap());
    }
    let end = start + TICK * ticks as i64;
    feed.until("the last finals", |status| status["newest_final_step"] == end.to_string());
    feed.stop();

    feed.folder.isohyet("run archive/run.toml --set time.step=1h --output batch").exits(3);
    feed.folder.assert_same_maps("batch", "output");
    assert!(most_kept > 0, "no deletion touched a final product");
    let records = feed.folder.files("output/records", ".json");
    assert!(records.iter().all(|path| fs::read_to_string(path).unwrap().contains("\"provisional\":null")));
    // The lookback, the three days of input before it, and the day that has begun.
    let joined = feed.folder.record("output").steps.len();
    assert!(joined <= 7 * 24, "{joined}");
    let [earlier, later] = [4, 5].map(|sixth| memory[ticks * sixth / 6..][..ticks / 6].iter().max().unwrap());
    println!(
        "resident kB at the end of each day: {:?}",
        Vec::from_iter(memory.iter().skip(7).step_by(TICKS_A_DAY))
    );
    assert!(10 * later < 11 * earlier, "{memory:?}");
}
