//! A page as a PNG or SVG file.

use std::io::Write;
use std::path::Path;

use plotters::prelude::{BitMapBackend, IntoDrawingArea, SVGBackend};

use super::page::{HEIGHT, Page, WIDTH};
use super::style::{self, Drawn};
use crate::ground::files::staged_file::StagedFile;
use crate::{Error, Result};

/// The page is drawn at twice the size that it is shown at, which smooths its edges.
const SHOWN: (u32, u32) = (WIDTH / 2, HEIGHT / 2);

/// A picture file that is known to be writable.
pub struct Picture {
    output: StagedFile,
    format: Format,
}

enum Format {
    Png,
    Svg,
}

impl Picture {
    /// The extension chooses the format.
    pub fn create(path: &Path) -> Result<Self> {
        let format = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("png") => Format::Png,
            Some("svg") => Format::Svg,
            _ => return Err(Error::in_file(path, "this is not the name of a picture", "end it with .png or .svg")),
        };
        Ok(Self { output: StagedFile::create(path)?, format })
    }

    pub fn draw(self, title: &str, page: &impl Page) -> Result<()> {
        let encode = match self.format {
            Format::Png => png,
            Format::Svg => svg,
        };
        let bytes = drawn(|| encode(title, page)).map_err(|error| error.about(self.output.destination()))?;
        self.output.file().write_all(&bytes).map_err(|error| self.output.write_error(&error))?;
        self.output.commit()
    }
}

/// The bytes of a PNG file.
pub fn as_png(title: &str, page: &impl Page) -> Result<Vec<u8>> {
    drawn(|| png(title, page))
}

fn drawn(draw: impl FnOnce() -> Drawn<Vec<u8>>) -> Result<Vec<u8>> {
    let outcome = style::load_font().and_then(|()| draw());
    outcome.map_err(|error| Error::new(format!("cannot draw: {error}"), "this is a bug: please report it"))
}

fn svg(title: &str, page: &impl Page) -> Drawn<Vec<u8>> {
    let mut text = String::new();
    page.draw(title, SVGBackend::with_string(&mut text, (WIDTH, HEIGHT)).into_drawing_area())?;
    let size = |(width, height)| format!(r#"width="{width}" height="{height}""#);
    Ok(text.replacen(&size((WIDTH, HEIGHT)), &size(SHOWN), 1).into_bytes())
}

fn png(title: &str, page: &impl Page) -> Drawn<Vec<u8>> {
    let mut pixels = vec![0; (3 * WIDTH * HEIGHT) as usize];
    page.draw(title, BitMapBackend::with_buffer(&mut pixels, (WIDTH, HEIGHT)).into_drawing_area())?;
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, SHOWN.0, SHOWN.1);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&halve(&pixels))?;
    writer.finish()?;
    Ok(bytes)
}

/// Averages each square of four pixels.
fn halve(pixels: &[u8]) -> Vec<u8> {
    let row = 3 * WIDTH as usize;
    let mut halved = Vec::with_capacity(pixels.len() / 4);
    for rows in pixels.chunks_exact(2 * row) {
        for first in (0..row).step_by(6).flat_map(|pixel| pixel..pixel + 3) {
            let sum: u32 = [0, 3, row, row + 3].iter().map(|step| u32::from(rows[first + step])).sum();
            halved.push((sum / 4) as u8);
        }
    }
    halved
}
