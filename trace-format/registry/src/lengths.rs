//! How much lies behind each pointer parameter. The Khronos registry leaves that out for hundreds
//! of them and has it wrong for some, so our own rules come first and its `len` last.

use crate::{Api, Command, Scalar, Signature, Type, egl, gl};

/// The place of a parameter.
pub type Place = usize;

/// The extent of the data behind a pointer. Elements of an untyped pointer are bytes.
#[derive(Clone, Copy, Debug)]
pub enum Length {
    /// Not data that the call reads or writes, or not of a size that can be known: an address
    /// that the driver keeps, a handle, or an offset into a buffer.
    Opaque,
    Elements(u32),
    /// `times` elements for each that the parameter `count` counts.
    Counted {
        count: Place,
        times: u32,
    },
    /// As many elements as this works out from the arguments.
    Computed(fn(&[u64]) -> Option<u64>),
    /// As many elements as the call stores through the pointer `count`, and at most `capacity`.
    Returned {
        count: Place,
        capacity: Place,
    },
    /// A string: of `length` bytes if that is given and positive, or else up to its terminator.
    Text {
        length: Option<Place>,
    },
    /// A string that the call writes into `capacity` bytes.
    ReturnedText {
        capacity: Place,
    },
    /// An array of `count` strings, with an array of their `lengths` or without.
    Texts {
        count: Place,
        lengths: Option<Place>,
    },
    /// The values of a name; see [`crate::value_count`].
    Named {
        pname: Place,
    },
    /// Pairs of a name and a value, up to this name.
    Attributes {
        end: u32,
    },
    /// The attribute list of `glXChooseVisual`, where some names have no value.
    VisualAttributes,
    /// One pixel.
    Pixel {
        format: Place,
        ty: Place,
    },
    /// An image that the pixel-store state places, unless a pixel buffer is bound. `size` has a
    /// parameter for each dimension.
    Image {
        format: Place,
        ty: Place,
        size: [Option<Place>; 3],
    },
    /// One bit a pixel, placed likewise. Without a `size` it is a stipple of 32 by 32.
    Bitmap {
        size: Option<[Place; 2]>,
    },
    /// `count` elements, unless a pixel buffer is bound.
    PixelData {
        count: Place,
    },
    /// A level of a texture, whose size the driver knows, unless a pixel buffer is bound.
    TextureLevel,
    /// A pixel map, whose size the driver knows, unless a pixel buffer is bound.
    PixelMap,
    /// The indices of a draw, unless an element buffer is bound.
    Indices {
        count: Place,
        ty: Place,
    },
    /// The commands of an indirect draw, of this size each, unless an indirect buffer is bound.
    Indirect {
        command_bytes: u32,
    },
    /// The value of the uniform that the first two parameters name.
    Uniform,
    /// One element, unless a query buffer is bound.
    QueryResult,
}

impl Command {
    /// What lies behind the parameter at this place. This compares names, so ask once.
    pub fn length(self, place: Place) -> Length {
        let signature = self.signature();
        let pointer = Pointer { command: self.canonical().name(), signature, place };
        match signature.params.get(place).map(|param| param.ty) {
            None | Some(Type::Value(_)) => None,
            Some(Type::Strings) => pointer.texts(),
            Some(_) if pointer.is_opaque() => None,
            Some(_) if signature.api != Api::Gl => pointer.window_system(),
            Some(_) => (pointer.text())
                .or_else(|| pointer.pixels())
                .or_else(|| pointer.draw())
                .or_else(|| pointer.uniform())
                .or_else(|| pointer.by_command())
                .or_else(|| pointer.named())
                .or_else(|| pointer.by_registry(self))
                .or_else(|| pointer.unlisted()),
        }
        .unwrap_or(Length::Opaque)
    }
}

/// A pointer parameter, with the name of its canonical command.
struct Pointer {
    command: &'static str,
    signature: &'static Signature,
    place: Place,
}

impl Pointer {
    fn name(&self) -> &'static str {
        self.signature.params[self.place].name
    }

    fn scalar(&self) -> Scalar {
        self.signature.params[self.place].ty.scalar()
    }

    fn is_output(&self) -> bool {
        matches!(self.signature.params[self.place].ty, Type::Out(_))
    }

    fn has(&self, part: &str) -> bool {
        self.command.contains(part)
    }

    /// The first of these names that a parameter passed by value has.
    fn value(&self, names: &[&str]) -> Option<Place> {
        names.iter().find_map(|name| {
            let mut params = self.signature.params.iter();
            params.position(|param| param.name == *name && matches!(param.ty, Type::Value(_)))
        })
    }

    fn counted(&self, names: &[&str], times: u32) -> Option<Length> {
        Some(Length::Counted { count: self.value(names)?, times })
    }

    fn is_opaque(&self) -> bool {
        let sets_array =
            self.name() == "pointer" && !self.has("glGet") && !self.has("ObjectBuffer");
        let kept = ["FeedbackBuffer", "SelectBuffer", "InstrumentsBuffer", "VariantPointerEXT"];
        sets_array
            || (!self.has("glGet") && kept.iter().any(|name| self.command[2..].starts_with(name)))
    }

    fn texts(&self) -> Option<Length> {
        let lengths = self.signature.params.iter().position(|param| param.name == "length");
        Some(Length::Texts { count: self.value(&["count", "uniformCount"])?, lengths })
    }

    fn text(&self) -> Option<Length> {
        if self.scalar() != Scalar::Char {
            return None;
        }
        let params = self.signature.params;
        let len = params[self.place].len;
        if self.command == "glGetPerfQueryIdByNameINTEL" {
            Some(Length::Text { length: None })
        } else if self.command.starts_with("glGetDebugMessageLog") {
            self.counted(&["bufSize", "bufsize"], 1)
        } else if self.is_output() {
            let before = params[..self.place].last().map_or("", |param| param.name);
            Some(Length::ReturnedText {
                capacity: self.value(&[len, "bufSize", "bufsize", before])?,
            })
        } else {
            Some(Length::Text { length: self.value(&[len, "length"]) })
        }
    }

    fn pixels(&self) -> Option<Length> {
        if self.has("PolygonStipple") {
            return Some(Length::Bitmap { size: None });
        } else if self.name() == "bitmap" {
            return Some(Length::Bitmap { size: Some([0, 1]) });
        } else if self.has("PixelMap") {
            let count = self.value(&["mapsize"]);
            return Some(count.map_or(Length::PixelMap, |count| Length::PixelData { count }));
        } else if self.scalar() != Scalar::Void {
            return None;
        }
        let texture = self.has("Tex") && self.has("Image");
        if let Some(count) = self.value(&["imageSize"]) {
            return Some(Length::PixelData { count });
        } else if self.command == "glGetCompressedTextureSubImage" {
            return Some(Length::PixelData { count: self.value(&["bufSize"])? });
        } else if texture && self.is_output() && self.value(&["width"]).is_none() {
            return Some(Length::TextureLevel);
        }
        let (format, ty) = (self.value(&["format"])?, self.value(&["type"])?);
        if self.has("glClear") {
            return Some(Length::Pixel { format, ty });
        }
        let size = match self.name() {
            "row" => [self.value(&["width"]), None, None],
            "column" => [self.value(&["height"]), None, None],
            _ => [self.value(&["width", "count"]), self.value(&["height"]), self.value(&["depth"])],
        };
        size[0].map(|_| Length::Image { format, ty, size })
    }

    fn draw(&self) -> Option<Length> {
        if !self.has("Draw") || self.has("Buffer") {
            return None;
        }
        match (self.name(), self.scalar()) {
            ("indices", Scalar::Void) => {
                Some(Length::Indices { count: self.value(&["count"])?, ty: self.value(&["type"])? })
            }
            ("indirect", _) if self.command.ends_with("Indirect") => {
                Some(Length::Indirect { command_bytes: if self.has("Elements") { 20 } else { 16 } })
            }
            ("indirect", _) => Some(Length::Opaque),
            ("mode", _) if self.has("MultiModeDrawArrays") => {
                Some(Length::Computed(|args| Some(strided(args[3], args[4], 4)? / 4)))
            }
            ("mode", _) => Some(Length::Computed(|args| Some(strided(args[4], args[5], 4)? / 4))),
            _ => self.counted(&["drawcount", "primcount", "count"], 1),
        }
    }

    /// The name of `glUniformMatrix2x3fv` or `glVertexAttribs4hvNV` says what an element holds.
    fn uniform(&self) -> Option<Length> {
        if self.command.starts_with("glGetUniform") || self.command.starts_with("glGetnUniform") {
            let of_program = self.signature.params[1].name == "location";
            return (of_program && !self.has("Subroutine")).then_some(Length::Uniform);
        }
        let (_, rest) = (self.command.split_once("Uniform"))
            .or_else(|| self.command.split_once("VertexAttribs"))?;
        let digit = |text: &str, at: usize| char::from(*text.as_bytes().get(at)?).to_digit(10);
        let times = match rest.strip_prefix("Matrix") {
            Some(shape) => digit(shape, 0)? * digit(shape, 2).or(digit(shape, 0))?,
            None => digit(rest, 0)?,
        };
        self.counted(&["count", "n"], times)
    }

    fn by_command(&self) -> Option<Length> {
        let returned = |count: &str, capacity: &str| {
            let count = self.signature.params.iter().position(|param| param.name == count)?;
            Some(Length::Returned { count, capacity: self.value(&[capacity])? })
        };
        let is = |prefix: &str| self.command[2..].starts_with(prefix);
        match self.name() {
            "attrib_list" => Some(Length::Attributes { end: 0 }),
            "binary" if self.is_output() => returned("length", "bufSize"),
            "shaders" | "obj" if is("GetAttached") => returned("count", "maxCount"),
            "params" | "values" if is("GetProgramResource") || is("GetSynciv") => {
                returned("length", "bufSize")
            }
            "params" if is("GetActiveUniformsiv") => self.counted(&["uniformCount"], 1),
            "params" if is("GetQueryObject") => Some(Length::QueryResult),
            "params" | "values" if is("GetInternalformat") => self.counted(&["bufSize"], 1),
            "uniformIndices" => self.counted(&["uniformCount"], 1),
            "props" => self.counted(&["propCount"], 1),
            "attachments" => self.counted(&["numAttachments"], 1),
            "pConstantIndex" | "pConstantValue" => self.counted(&["numSpecializationConstants"], 1),
            "buffers" if self.has("SemaphoreEXT") => self.counted(&["numBufferBarriers"], 1),
            "textures" | "srcLayouts" | "dstLayouts" if self.has("SemaphoreEXT") => {
                self.counted(&["numTextureBarriers"], 1)
            }
            "lists" => Some(Length::Computed(|args| typed(args[0], args[1]))),
            "value" if is("ClearBuffer") => Some(Length::Computed(|args| cleared(args[0]))),
            "value" if is("ClearNamedFramebuffer") => {
                Some(Length::Computed(|args| cleared(args[1])))
            }
            "points" if is("Map1") => {
                Some(Length::Computed(|args| strided(args[4], args[3], map_components(args[0])?)))
            }
            "points" if is("Map2") => Some(Length::Computed(|args| {
                strided(args[8], args[7], strided(args[4], args[3], map_components(args[0])?)?)
            })),
            "coords" if is("PathCommands") => {
                Some(Length::Computed(|args| typed(args[3], args[4])))
            }
            "coords" if is("PathCoords") => Some(Length::Computed(|args| typed(args[1], args[2]))),
            "coords" if is("PathSubCommands") => {
                Some(Length::Computed(|args| typed(args[5], args[6])))
            }
            "coords" if is("PathSubCoords") => {
                Some(Length::Computed(|args| typed(args[2], args[3])))
            }
            "m" if self.has("3x2") => Some(Length::Elements(6)),
            "m" if self.has("3x3") => Some(Length::Elements(9)),
            "v" | "box"
                if ["ViewportArray", "Scissor", "WindowRect"].iter().any(|n| self.has(n)) =>
            {
                self.counted(&["count"], 4)
            }
            "v" if is("DepthRangeArray") || self.has("SampleLocations") => {
                self.counted(&["count"], 2)
            }
            "data" if self.scalar() == Scalar::Void => self.counted(&["size"], 1),
            _ => None,
        }
    }

    fn named(&self) -> Option<Length> {
        let last = self.place + 1 == self.signature.params.len();
        let sized = self.value(&["bufSize", "bufsize", "count", "size", "dataSize"]).is_some();
        if !last || sized || matches!(self.scalar(), Scalar::Void | Scalar::Handle) {
            return None;
        }
        let plain_get = self.command.starts_with("glGet")
            && (self.command.contains("i_v") || self.command.contains("Indexedv"));
        let pname = self.value(&["pname"]).or(plain_get.then_some(0));
        pname.map(|pname| Length::Named { pname })
    }

    fn by_registry(&self, command: Command) -> Option<Length> {
        let canonical = command.canonical().signature();
        [canonical, self.signature].into_iter().find_map(|signature| {
            let len = signature.params.get(self.place)?.len;
            if let Ok(count) = len.parse() {
                return Some(Length::Elements(count));
            }
            let (name, times) = len.split_once('*').unwrap_or((len, "1"));
            let count = signature.params.iter().position(|param| param.name == name)?;
            let is_number = matches!(self.signature.params.get(count)?.ty, Type::Value(_));
            is_number.then_some(Length::Counted { count, times: times.parse().ok()? })
        })
    }

    /// A typed pointer that nothing describes has an element for each that is counted, or one.
    fn unlisted(&self) -> Option<Length> {
        (self.scalar() != Scalar::Void)
            .then(|| self.counted(&["count", "n"], 1).unwrap_or(Length::Elements(1)))
    }

    fn window_system(&self) -> Option<Length> {
        let end = if self.signature.api == Api::Egl { egl::NONE } else { 0 };
        let last = self.signature.params.len() - 1;
        match self.name() {
            "procName" | "procname" => Some(Length::Text { length: None }),
            _ if self.scalar() == Scalar::Void => None,
            "attribList" if self.command == "glXChooseVisual" => Some(Length::VisualAttributes),
            "attrib_list" | "attribList" => Some(Length::Attributes { end }),
            "rects" => self.counted(&["n_rects", "numRects"], 4),
            "configs" | "devices" | "layers" | "ports" | "formats" | "modifiers"
            | "external_only" | "rates" => {
                let capacities = [
                    "config_size",
                    "max_devices",
                    "max_layers",
                    "max_ports",
                    "max_formats",
                    "max_modifiers",
                    "rate_size",
                ];
                Some(Length::Returned { count: last, capacity: self.value(&capacities)? })
            }
            _ if self.is_output() => Some(Length::Elements(1)),
            _ => self.counted(&["num_entries", "numTimestamps"], 1),
        }
    }
}

/// The span of `count` items of this length that start `stride` apart.
fn strided(count: u64, stride: u64, length: u64) -> Option<u64> {
    let [count, stride] = [count, stride].map(|value| u32::try_from(value).ok().map(u64::from));
    (count?.checked_sub(1)? * stride?).checked_add(length)
}

/// The bytes of `count` list names or coordinates of this type.
fn typed(count: u64, ty: u64) -> Option<u64> {
    let bytes = match ty as u32 {
        gl::GL_2_BYTES => 2,
        gl::GL_3_BYTES => 3,
        gl::GL_4_BYTES => 4,
        ty => crate::pixels::component_bytes(ty)?,
    };
    count.checked_mul(bytes.into())
}

fn cleared(buffer: u64) -> Option<u64> {
    Some(if buffer == gl::COLOR.into() { 4 } else { 1 })
}

/// The components of a control point of an evaluator.
fn map_components(target: u64) -> Option<u64> {
    /// From `COLOR_4` to `VERTEX_4`, in the order of their values.
    const COMPONENTS: [u64; 9] = [4, 1, 3, 1, 2, 3, 4, 3, 4];
    let first = if target >= gl::MAP2_COLOR_4.into() { gl::MAP2_COLOR_4 } else { gl::MAP1_COLOR_4 };
    COMPONENTS.get(usize::try_from(target.checked_sub(first.into())?).ok()?).copied()
}
