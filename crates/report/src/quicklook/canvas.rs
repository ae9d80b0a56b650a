//! A picture of few colours to draw on.

use std::convert::Infallible;

use embedded_graphics::mono_font::MonoTextStyle;
use embedded_graphics::mono_font::ascii::FONT_7X13;
use embedded_graphics::pixelcolor::Gray8;
use embedded_graphics::prelude::*;
use embedded_graphics::text::{Alignment, Text};

use super::scale::{CLASSES, DRY, GAUGE, LINK, MISSING};

/// A place in the palette. The drawing library only passes it along, so any colour type of one byte serves.
pub(super) type Ink = Gray8;

/// Dry cells and the page. The classes of rain follow it.
pub(super) const PAPER: Ink = Ink::new(0);
/// Text, frames and gauges.
pub(super) const DARK: Ink = Ink::new(CLASSES.len() as u8 + 1);
pub(super) const LINK_INK: Ink = Ink::new(CLASSES.len() as u8 + 2);
const MISSING_INKS: [Ink; 2] = [Ink::new(CLASSES.len() as u8 + 3), Ink::new(CLASSES.len() as u8 + 4)];
/// Pixels from one line of the hatching to the next.
const HATCHING: i32 = 7;

pub(super) struct Canvas {
    size: Size,
    pixels: Vec<u8>,
}

impl Canvas {
    pub fn new(size: Size) -> Canvas {
        Canvas { size, pixels: vec![PAPER.luma(); size.width as usize * size.height as usize] }
    }

    /// Paints a pixel in the colour of `rain`, or hatched if that is missing.
    pub fn rain(&mut self, at: Point, rain: f32) {
        let ink = match rain.is_nan() {
            true => MISSING_INKS[usize::from((at.x + at.y) % HATCHING == 0)],
            false => Ink::new(CLASSES.iter().take_while(|(limit, _)| rain >= *limit).count() as u8),
        };
        self.set(at, ink);
    }

    pub fn draw(&mut self, shape: impl Drawable<Color = Ink>) {
        let Ok(_) = shape.draw(self);
    }

    /// `at` is on the baseline.
    pub fn write(&mut self, text: &str, at: Point, alignment: Alignment) {
        self.draw(Text::with_alignment(text, at, MonoTextStyle::new(&FONT_7X13, DARK), alignment));
    }

    /// The picture as PNG, with `title` for programs that cannot read its pixels.
    pub fn encode(&self, title: &str) -> Result<Vec<u8>, png::EncodingError> {
        let palette =
            [DRY].into_iter().chain(CLASSES.map(|(_, colour)| colour)).chain([GAUGE, LINK]).chain(MISSING);
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.size.width, self.size.height);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(palette.flatten().collect::<Vec<u8>>());
        encoder.set_deflate_compression(png::DeflateCompression::Level(2));
        encoder.set_filter(png::Filter::NoFilter);
        encoder.add_text_chunk("Title".into(), title.into())?;
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&self.pixels)?;
        writer.finish()?;
        Ok(bytes)
    }

    fn set(&mut self, at: Point, ink: Ink) {
        if (at.x as u32) < self.size.width && (at.y as u32) < self.size.height {
            self.pixels[at.y as usize * self.size.width as usize + at.x as usize] = ink.luma();
        }
    }
}

impl OriginDimensions for Canvas {
    fn size(&self) -> Size {
        self.size
    }
}

impl DrawTarget for Canvas {
    type Color = Ink;
    type Error = Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<Ink>>>(&mut self, pixels: I) -> Result<(), Infallible> {
        pixels.into_iter().for_each(|Pixel(at, ink)| self.set(at, ink));
        Ok(())
    }
}
