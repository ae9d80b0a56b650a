//! The true rain: showers inside larger rain areas, each scale drifting with its own wind so that cells
//! grow and decay as they travel.

use isohyet_core::{Depth, Duration, Point, Rate, Span, Time};

use crate::dice;
use crate::texture::Texture;

/// The speed of a front, in m/s towards the east-north-east.
const FRONT_WIND: Point = Point { x: 11.0, y: 4.0 };

/// Rain as a function of place and time.
pub struct Storm {
    areas: Areas,
    showers: Texture,
    cores: Texture,
}

/// Where rain is likely.
enum Areas {
    /// A band that crosses the origin at this time.
    Front(Time),
    /// Weather systems without end.
    Systems(Texture),
}

impl Storm {
    /// One band of showers, about 50 km wide, that crosses the origin at `passage`.
    pub fn front(seed: u64, passage: Time) -> Storm {
        Storm::within(Areas::Front(passage), seed)
    }

    /// Unsettled weather, with rain over about a fifth of the land at any time.
    pub fn unsettled(seed: u64) -> Storm {
        let systems = Texture::new(&mut dice(seed, "systems", [0, 0]), 260e3, Point { x: 8.3, y: 2.1 });
        Storm::within(Areas::Systems(systems), seed)
    }

    fn within(areas: Areas, seed: u64) -> Storm {
        let mut dice = dice(seed, "showers", [0, 0]);
        let showers = Texture::new(&mut dice, 22e3, Point { x: 10.0, y: 6.0 });
        Storm { areas, showers, cores: Texture::new(&mut dice, 7e3, Point { x: 9.0, y: 7.5 }) }
    }

    /// The rain rate at `point` and `time`.
    pub fn rate(&self, point: Point, time: Time) -> Rate {
        /// Where the areas are weaker than this, not even the strongest shower rains.
        const HOPELESS: f32 = -1.5;
        const HEAVIEST: f32 = 150.0;
        let seconds = time.0 as f64;
        let area = match &self.areas {
            Areas::Systems(systems) => 1.3 * systems.at(point, seconds) - 1.2,
            Areas::Front(passage) => {
                let speed = FRONT_WIND.x.hypot(FRONT_WIND.y);
                let ahead = (point.x * FRONT_WIND.x + point.y * FRONT_WIND.y) / speed
                    - speed * (time - *passage).0 as f64;
                1.3 - (ahead as f32 / 22e3).powi(2)
            }
        };
        if area < HOPELESS {
            return Rate(0.0);
        }
        let strength =
            area.min(1.3) + 0.65 * self.showers.at(point, seconds) + 0.25 * self.cores.at(point, seconds);
        Rate(if strength > 0.0 { (1.5 * (1.25 * strength).exp_m1()).min(HEAVIEST) } else { 0.0 })
    }

    /// The rain that falls at `point` in `span`, summed minute by minute.
    pub fn depth(&self, point: Point, span: Span) -> Depth {
        let minutes = isohyet_core::Axis { start: span.start, step: Duration::MINUTE, len: 0 }.over(span);
        let rates = minutes.intervals().map(|minute| self.rate(point, minute.start + Duration(30)));
        Depth(rates.map(|rate| rate.over(minutes.step).0).sum())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scatter;

    #[test]
    fn unsettled_weather_wets_about_a_fifth_of_the_land() {
        let (storm, mut dice) = (Storm::unsettled(1), dice(0, "test", [0, 0]));
        let rates = (0..20_000).map(|hour| storm.rate(scatter(&mut dice, 450e3), Time(hour * 3600)));
        let wet = rates.filter(|rate| rate.0 > 0.0).count();
        assert!((3000..5000).contains(&wet), "{wet}");
    }

    #[test]
    fn a_front_comes_and_goes() {
        let (passage, origin) = (Time(1_000_000), Point { x: 0.0, y: 0.0 });
        let hour = |offset: i64| passage + Duration::from_minutes(60 * offset - 30);
        let [before, during, after] = [-2, 0, 2].map(|offset| {
            Storm::front(1, passage).depth(origin, Span::new(hour(offset), hour(offset + 1))).0
        });
        assert!(before == 0.0 && during > 1.0 && after == 0.0, "{before} {during} {after}");
    }
}
