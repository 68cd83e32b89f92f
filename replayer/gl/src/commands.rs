//! The table from each GL command to the function that implements it.

use std::fmt;
use std::sync::LazyLock;

use gltap_registry::{Api, Command};
use gltap_trace::Call;

use crate::error::GlError;
use crate::gl::Gl;

/// Validates a call and, if it is valid, applies it.
pub(crate) type Handler = fn(&mut Gl<'_>, &Call<'_>) -> Result<(), GlError>;

/// The part of GL that a command belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Family {
    /// Names, bindings, storage, updates and queries of buffers.
    Buffer,
    /// Mapping, flushing and unmapping.
    Mapping,
    VertexArray,
    /// The values of attributes whose array is disabled.
    CurrentAttribute,
    /// Draws and dispatches.
    Draw,
    Sync,
    Program,
    Texture,
    Sampler,
    /// The commands that can read or write a pixel buffer, and the pixel store state.
    PixelTransfer,
    Framebuffer,
    /// Clears and blits.
    WholeFramebuffer,
    Raster,
    TransformFeedback,
    Query,
    Get,
    Debug,
    FixedFunction,
    Immediate,
    DisplayList,
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Buffer => "Buffers",
            Self::Mapping => "Mapping",
            Self::VertexArray => "Vertex arrays",
            Self::CurrentAttribute => "Current attribute values",
            Self::Draw => "Draws and dispatches",
            Self::Sync => "Fences and barriers",
            Self::Program => "Shaders and programs",
            Self::Texture => "Textures and images",
            Self::Sampler => "Samplers",
            Self::PixelTransfer => "Pixel transfers",
            Self::Framebuffer => "Framebuffers and renderbuffers",
            Self::WholeFramebuffer => "Clears and blits",
            Self::Raster => "Raster state",
            Self::TransformFeedback => "Transform feedback",
            Self::Query => "Queries and conditional rendering",
            Self::Get => "State queries",
            Self::Debug => "Labels and debug output",
            Self::FixedFunction => "Fixed-function state",
            Self::Immediate => "Immediate mode",
            Self::DisplayList => "Display lists",
        })
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub family: Family,
    pub handler: Handler,
}

/// The implemented commands. Each family adds its own.
pub(crate) struct Commands(Vec<Option<Entry>>);

static COMMANDS: LazyLock<Commands> = LazyLock::new(|| {
    let mut commands = Commands(vec![None; Command::COUNT]);
    crate::register(&mut commands);
    for &command in Command::all() {
        if commands.0[command as usize].is_none() {
            commands.0[command as usize] = commands.0[command.canonical() as usize];
        }
    }
    commands
});

impl Commands {
    /// Implements a command, and those that are other names for it.
    pub fn add(&mut self, family: Family, command: Command, handler: Handler) {
        self.0[command as usize] = Some(Entry { family, handler });
    }

    pub fn add_all(&mut self, family: Family, commands: &[Command], handler: Handler) {
        for &command in commands {
            self.add(family, command, handler);
        }
    }

    #[inline]
    pub fn find(command: Command) -> Option<Entry> {
        COMMANDS.0[command as usize]
    }
}

/// Adds commands of one family: `register!(commands, Buffer { glA | glB => handler, … })`.
macro_rules! register {
    ($commands:ident, $family:ident { $($($name:ident)|+ => $handler:expr),* $(,)? }) => {$(
        $commands.add_all(
            $crate::commands::Family::$family,
            &[$(gltap_registry::Command::$name),+],
            $handler,
        );
    )*};
}
pub(crate) use register;

/// The family of an implemented GL command. GLX and EGL commands have none.
#[inline]
pub fn family(command: Command) -> Option<Family> {
    Commands::find(command).map(|entry| entry.family)
}

/// Whether the state machine knows what a command does.
pub fn is_implemented(command: Command) -> bool {
    command.signature().api != Api::Gl || command.ends_frame() || family(command).is_some()
}
