//! Which commands can make the program wait, and are therefore timed.

use crate::Command;

/// Parts of the names of commands that wait for the GPU, the display or the shader compiler, or
/// that move data which the GPU may be using. Debug groups are timed as well, for profiles.
const BLOCKING: &[&str] = &[
    "BufferData",
    "BufferStorage",
    "BufferSubData",
    "CompileShader",
    "CreateShaderProgram",
    "DebugGroup",
    "DrawPixels",
    "Finish",
    "Flush",
    "GenerateMipmap",
    "GenerateTextureMipmap",
    "GetQueryObject",
    "GetSynciv",
    "LinkProgram",
    "MakeContextCurrent",
    "MakeCurrent",
    "MapBuffer",
    "MapNamedBuffer",
    "ProgramBinary",
    "ReadPixels",
    "ReadnPixels",
    "TestFence",
    "TexImage",
    "TexSubImage",
    "TextureImage",
    "TextureSubImage",
    "Unmap",
    "Wait",
];

impl Command {
    /// Whether a call can block. This searches the name, so ask once for each command.
    pub fn can_block(self) -> bool {
        let name = self.name();
        self.ends_frame()
            || (BLOCKING.iter().any(|part| name.contains(part)) && !name.starts_with("glBind"))
    }
}
