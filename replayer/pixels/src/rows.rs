//! Boxes of pixels in the CPU's memory.

use crate::{Channel, Conversion, PixelFormat, Swizzle};

/// Where the rows of a box lie, from its first byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub row_bytes: usize,
    /// The rows of an image, and the images.
    pub counts: [usize; 2],
    /// From one row to the next, and from one image to the next.
    pub strides_bytes: [usize; 2],
}

impl Layout {
    pub fn tight(row_bytes: usize, counts: [usize; 2]) -> Self {
        Self { row_bytes, counts, strides_bytes: [row_bytes, row_bytes * counts[0]] }
    }

    pub fn of(format: &PixelFormat, size: [u32; 3]) -> Self {
        let [width, height, depth] = size.map(|side| side as usize);
        Self::tight(width * format.size_bytes(), [height, depth])
    }

    pub fn is_tight(&self) -> bool {
        let tight = Self::tight(self.row_bytes, self.counts);
        (0..2).all(|axis| {
            self.counts[axis] <= 1 || self.strides_bytes[axis] == tight.strides_bytes[axis]
        })
    }

    /// The offset of each row.
    pub fn offsets(self) -> impl Iterator<Item = usize> {
        let ([rows, images], [row_stride, image_stride]) = (self.counts, self.strides_bytes);
        (0..images).flat_map(move |image| {
            (0..rows).map(move |row| image * image_stride + row * row_stride)
        })
    }

    /// Each row, or nothing for one that is missing.
    pub fn rows(self, bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
        self.offsets()
            .map(move |start| bytes.get(start..start + self.row_bytes).unwrap_or_default())
    }

    /// The rows without the gaps between them.
    pub fn gather(self, bytes: &[u8]) -> Vec<u8> {
        self.rows(bytes).collect::<Vec<_>>().concat()
    }
}

/// Borrowed pixels.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub format: PixelFormat,
    pub layout: Layout,
    pub bytes: &'a [u8],
}

impl Rows<'_> {
    /// Writes the pixels, tightly packed, in another format.
    pub fn convert_into(&self, swizzle: Swizzle, format: PixelFormat, result: &mut [u8]) {
        let conversion = Conversion::new(self.format, swizzle, format);
        if self.layout.is_tight() {
            return conversion.run(self.bytes, result);
        }
        let row_bytes = self.layout.row_bytes / self.format.size_bytes() * format.size_bytes();
        for (from, to) in self.layout.rows(self.bytes).zip(result.chunks_mut(row_bytes.max(1))) {
            conversion.run(from, to);
        }
    }
}

/// Tightly packed pixels, the bottom row first.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pixels {
    pub format: PixelFormat,
    pub size: [u32; 3],
    pub bytes: Vec<u8>,
}

impl Pixels {
    /// Red, green, blue and alpha, a byte each. There are none if the bytes are too few or too many.
    pub fn from_rgba8(width: u32, height: u32, bytes: Vec<u8>) -> Option<Self> {
        let fits = bytes.len() as u128 == 4 * u128::from(width) * u128::from(height);
        fits.then_some(Self { format: PixelFormat::RGBA8, size: [width, height, 1], bytes })
    }

    pub fn zeroed(format: PixelFormat, size: [u32; 3]) -> Self {
        let texels: usize = size.iter().map(|&side| side as usize).product();
        Self { format, size, bytes: vec![0; texels * format.size_bytes()] }
    }

    /// The width, and the rows of all images.
    pub fn size(&self) -> [u32; 2] {
        [self.size[0], self.size[1] * self.size[2]]
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn pixel_bytes(&self) -> usize {
        self.format.size_bytes()
    }

    /// The pixel at this place, as red, green, blue and alpha, or as depth and stencil.
    pub fn value(&self, at: usize) -> [f64; 4] {
        self.format.read(&self.bytes[at * self.pixel_bytes()..])
    }

    /// Which of the four parts of a [`Self::value`] are integers, as opposed to fractions.
    pub fn integers(&self) -> [bool; 4] {
        std::array::from_fn(|at| {
            self.format.integer || at == 1 && self.format.has(Channel::Stencil)
        })
    }

    pub fn to_rgba8(&self) -> Vec<u8> {
        let format = PixelFormat { integer: self.format.integer, ..PixelFormat::RGBA8 };
        self.clone().convert(Swizzle::IDENTITY, format).bytes
    }

    pub fn rows(&self) -> Rows<'_> {
        Rows {
            format: self.format,
            layout: Layout::of(&self.format, self.size),
            bytes: &self.bytes,
        }
    }

    pub fn convert(self, swizzle: Swizzle, format: PixelFormat) -> Self {
        if Conversion::new(self.format, swizzle, format).is_copy() {
            return Self { format, ..self };
        }
        let mut result = Self::zeroed(format, self.size);
        self.rows().convert_into(swizzle, format, &mut result.bytes);
        result
    }

    /// A box that lies within these.
    pub fn crop(&self, origin: [u32; 3], size: [u32; 3]) -> Self {
        let strides_bytes = Layout::of(&self.format, self.size).strides_bytes;
        let [x, y, z] = origin.map(|at| at as usize);
        let start = x * self.format.size_bytes() + y * strides_bytes[0] + z * strides_bytes[1];
        let layout = Layout { strides_bytes, ..Layout::of(&self.format, size) };
        Self {
            format: self.format,
            size,
            bytes: layout.gather(&self.bytes[start.min(self.bytes.len())..]),
        }
    }

    /// Changes each pixel.
    pub fn update(&mut self, mut change: impl FnMut(usize, [f64; 4]) -> [f64; 4]) {
        for (at, pixel) in self.bytes.chunks_exact_mut(self.format.size_bytes()).enumerate() {
            self.format.write(change(at, self.format.read(pixel)), pixel);
        }
    }

    /// The next level of a mipmap: each pixel is the mean of those that it covers.
    pub fn shrink(&self, size: [u32; 3]) -> Self {
        let ([from_x, from_y, _], [to_x, to_y, _]) =
            (self.size.map(|it| it as usize), size.map(|it| it as usize));
        let mut result = Self::zeroed(self.format, size);
        result.update(|at, _| {
            let position = [at % to_x, at / to_x % to_y, at / to_x / to_y];
            let corner = |bits: usize| {
                let [x, y, z] = [0, 1, 2].map(|axis| match self.size[axis] == size[axis] {
                    true => position[axis],
                    false => 2 * position[axis] + (bits >> axis & 1),
                });
                self.value(x + from_x * (y + from_y * z))
            };
            (0..8)
                .map(corner)
                .fold([0.0; 4], |sum, value| std::array::from_fn(|at| sum[at] + value[at] / 8.0))
        });
        result
    }
}
