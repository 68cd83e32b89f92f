//! Images to look at, and their PNG files.

use std::io;
use std::path::{Path, PathBuf};

use gltap_trace::OutputFile;
use gltap_vulkan::Pixels;

use crate::ReplayError;

/// An image as a screen would show it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Picture {
    pub width: u32,
    pub height: u32,
    /// A byte each, the top row first. Alpha is always 255.
    pub rgba: Vec<u8>,
    /// What the replay has left out so far, a line for each kind.
    pub unsupported: Vec<String>,
}

impl Picture {
    pub(crate) fn new(pixels: &Pixels) -> Self {
        Self::from_bottom_up(pixels.size(), &pixels.to_rgba8())
    }

    pub(crate) fn from_bottom_up([width, height]: [u32; 2], rgba: &[u8]) -> Self {
        let mut rgba = rgba.rchunks((4 * width as usize).max(1)).collect::<Vec<_>>().concat();
        rgba.as_chunks_mut::<4>().0.iter_mut().for_each(|pixel| pixel[3] = u8::MAX);
        Self { width, height, rgba, unsupported: Vec::new() }
    }

    /// Writes a PNG file into a directory, which is made if need be. It never replaces `input`.
    pub(crate) fn write(
        &self,
        directory: &Path,
        name: &str,
        input: &Path,
    ) -> Result<PathBuf, ReplayError> {
        let path = directory.join(name);
        let write = || -> io::Result<()> {
            std::fs::create_dir_all(directory)?;
            let mut file = OutputFile::create(&path, &[input])?;
            let mut encoder = png::Encoder::new(&mut file, self.width, self.height);
            encoder.set_color(png::ColorType::Rgba);
            encoder.set_compression(png::Compression::Fast);
            let mut writer = encoder.write_header()?;
            writer.write_image_data(&self.rgba)?;
            writer.finish()?;
            file.finish()
        };
        match write() {
            Ok(()) => Ok(path),
            Err(error) => Err(ReplayError::Write { path, error }),
        }
    }
}
