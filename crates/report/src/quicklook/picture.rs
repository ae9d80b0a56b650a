//! The quick look: a map with its time above, its legend beside and a scale bar below.

use std::path::Path;

use embedded_graphics::prelude::*;
use embedded_graphics::primitives::{Circle, Line, PrimitiveStyle, PrimitiveStyleBuilder, Rectangle};
use embedded_graphics::text::Alignment;
use isohyet_conventions::projection::{Crs, CrsError, Projection};
use isohyet_core::{Depth, Field, Gauge, Grid, Link, Span};
use isohyet_io::{InFile, Proj, Result, atomic};

use super::canvas::{Canvas, DARK, LINK_INK, PAPER};
use super::scale::{CLASSES, scale_unit};

/// Pixels on the longer side of the map: cells are enlarged up to the first, and thinned down to the second.
const SIDE: [usize; 2] = [900, 1400];
/// Where the map begins.
const CORNER: Point = Point::new(12, 30);
const LEGEND_WIDTH: u32 = 104;
const FOOT_HEIGHT: u32 = 32;
/// Room for the title and the legend, however small the map.
const SMALLEST: Size = Size::new(560, 360);
const SWATCH: Size = Size::new(22, 18);

/// Draws maps of one grid with its sensors.
pub struct QuickLook {
    grid: Grid,
    /// Pixels to a cell.
    zoom: f64,
    links: Vec<Line>,
    gauges: Vec<Point>,
}

/// Links and gauges in the coordinates of `crs`.
pub fn place_sensors(
    links: &[Link],
    gauges: &[Gauge],
    crs: &Crs,
) -> std::result::Result<(Vec<isohyet_core::Path>, Vec<isohyet_core::Point>), CrsError> {
    let places = links.iter().flat_map(|link| link.sites).chain(gauges.iter().map(|gauge| gauge.place));
    let mut sites = Proj.project(crs, &places.collect::<Vec<_>>())?;
    let gauges = sites.split_off(2 * links.len());
    Ok((sites.as_chunks().0.iter().map(|&[a, b]| isohyet_core::Path { a, b }).collect(), gauges))
}

impl QuickLook {
    /// The sensors are in the coordinates of `grid`, and may lie off it.
    pub fn new(grid: Grid, links: &[isohyet_core::Path], gauges: &[isohyet_core::Point]) -> QuickLook {
        let longer = grid.rows.max(grid.columns).max(1);
        let zoom = ((SIDE[0] / longer).max(1) as f64).min(SIDE[1] as f64 / longer as f64);
        let pixel = |point: isohyet_core::Point| {
            let [x, y] =
                [point.x - grid.west, grid.north - point.y].map(|metres| metres / grid.resolution * zoom);
            // Lines are drawn pixel by pixel, so those that end very far away are left out.
            (x.hypot(y) < 20.0 * SIDE[1] as f64)
                .then(|| CORNER + Point::new(x.floor() as i32, y.floor() as i32))
        };
        let links = links.iter().filter_map(|path| Some(Line::new(pixel(path.a)?, pixel(path.b)?))).collect();
        QuickLook { grid, zoom, links, gauges: gauges.iter().copied().filter_map(pixel).collect() }
    }

    /// Writes the rain of `span` as PNG.
    pub fn write(&self, path: &Path, depth: &Field<Depth>, span: Span, provisional: bool) -> Result<()> {
        let pixels = |cells: usize| (cells as f64 * self.zoom).ceil() as u32;
        let map = Rectangle::new(CORNER, Size::new(pixels(self.grid.columns), pixels(self.grid.rows)));
        let margins = Size::new(CORNER.x as u32 + LEGEND_WIDTH, CORNER.y as u32 + FOOT_HEIGHT);
        let mut canvas = Canvas::new((map.size + margins).component_max(SMALLEST));
        let (unit, factor) = scale_unit(span.duration());
        self.draw_map(&mut canvas, map, depth, factor);
        self.draw_legend(&mut canvas, CORNER + Point::new(map.size.width as i32 + 14, 0), unit);
        self.draw_scale_bar(&mut canvas, map);

        let clock = if span.start.0 % 60 == 0 && span.end.0 % 60 == 0 { "%H:%M" } else { "%H:%M:%S" };
        let [start, end] = [span.start, span.end].map(|time| time.format(&format!("%Y-%m-%d {clock}")));
        let title =
            format!("Rain from {start} to {end} UTC{}", if provisional { " (provisional)" } else { "" });
        canvas.write(&title, Point::new(CORNER.x, 19), Alignment::Left);
        atomic::write(path, canvas.encode(&title).writing(path)?)
    }

    fn draw_map(&self, canvas: &mut Canvas, map: Rectangle, depth: &Field<Depth>, factor: f32) {
        let cell =
            |pixel: i32, cells: usize| (((f64::from(pixel) + 0.5) / self.zoom) as usize).min(cells - 1);
        for at in map.points() {
            let (row, column) =
                (cell(at.y - CORNER.y, self.grid.rows), cell(at.x - CORNER.x, self.grid.columns));
            canvas.rain(at, depth.values[(row, column)] * factor);
        }
        let mut inside = canvas.clipped(&map);
        for link in &self.links {
            let Ok(()) = link.into_styled(PrimitiveStyle::with_stroke(LINK_INK, 1)).draw(&mut inside);
        }
        for &gauge in &self.gauges {
            let Ok(()) = gauge_mark(gauge).draw(&mut inside);
        }
        canvas.draw(map.offset(1).into_styled(PrimitiveStyle::with_stroke(DARK, 1)));
    }

    fn draw_legend(&self, canvas: &mut Canvas, corner: Point, unit: &str) {
        let row = |index: usize| corner + Point::new(0, 22 + index as i32 * SWATCH.height as i32);
        let label = |canvas: &mut Canvas, index: usize, down: i32, text: &str| {
            canvas.write(text, row(index) + Point::new(SWATCH.width as i32 + 6, down), Alignment::Left);
        };
        canvas.write(unit, corner + Point::new(0, 10), Alignment::Left);
        let swatch = |canvas: &mut Canvas, index: usize, rain: f32| {
            Rectangle::new(row(index), SWATCH).points().for_each(|at| canvas.rain(at, rain));
        };
        let frame = |canvas: &mut Canvas, index: usize, rows: usize| {
            let size = Size::new(SWATCH.width, SWATCH.height * rows as u32);
            canvas.draw(Rectangle::new(row(index), size).into_styled(PrimitiveStyle::with_stroke(DARK, 1)));
        };
        // Each number stands at the lower edge of its class.
        for (index, &(limit, _)) in CLASSES.iter().rev().enumerate() {
            swatch(canvas, index, limit);
            label(canvas, index + 1, 4, &limit.to_string());
        }
        let dry = CLASSES.len();
        frame(canvas, 0, dry + 1);
        label(canvas, dry, 17, "dry");
        swatch(canvas, dry + 2, f32::NAN);
        frame(canvas, dry + 2, 1);
        label(canvas, dry + 2, 13, "missing");
        let middle = |index: usize| row(index) + SWATCH / 2;
        if !self.links.is_empty() {
            let line = Line::new(middle(dry + 4) - Point::new(10, -4), middle(dry + 4) + Point::new(10, -4));
            canvas.draw(line.into_styled(PrimitiveStyle::with_stroke(LINK_INK, 1)));
            label(canvas, dry + 4, 13, "link");
        }
        if !self.gauges.is_empty() {
            canvas.draw(gauge_mark(middle(dry + 5)));
            label(canvas, dry + 5, 13, "gauge");
        }
    }

    fn draw_scale_bar(&self, canvas: &mut Canvas, map: Rectangle) {
        let longest = self.grid.columns as f64 * self.grid.resolution / 4.0;
        let power = 10f64.powf(longest.log10().floor());
        let metres = [5.0 * power, 2.0 * power].into_iter().find(|&round| round <= longest).unwrap_or(power);
        let start = CORNER + Point::new(0, map.size.height as i32 + 14);
        let end = start + Point::new((metres / self.grid.resolution * self.zoom).round() as i32, 0);
        canvas.draw(Line::new(start, end).into_styled(PrimitiveStyle::with_stroke(DARK, 3)));
        canvas.write(&format!("{} km", metres / 1000.0), end + Point::new(8, 4), Alignment::Left);
    }
}

/// A dark ring with a light middle, which shows on any colour.
fn gauge_mark(centre: Point) -> impl Drawable<Color = super::canvas::Ink, Output = ()> {
    let style = PrimitiveStyleBuilder::new().stroke_color(DARK).stroke_width(1).fill_color(PAPER).build();
    Circle::with_center(centre, 5).into_styled(style)
}
