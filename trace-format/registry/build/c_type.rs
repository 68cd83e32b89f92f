//! Classifies the registry's C types, and fills in the groups that it leaves out.

use crate::registry::Declaration;

/// The variants of `Type` and `Scalar` that describe a C type.
pub fn classify(c_type: &str) -> Result<(&'static str, &'static str), String> {
    let depth = c_type.matches('*').count();
    let read_only = c_type.starts_with("const ");
    let base = c_type.replace('*', " ").replace("const", "");
    let base = base.trim();
    let direction = if read_only { "In" } else { "Out" };
    if depth == 1 && is_opaque_struct(base) {
        return Ok(("Value", "Handle"));
    }
    let scalar = scalar(base).ok_or_else(|| format!("unknown C type: {c_type}"))?;
    Ok(match depth {
        0 => ("Value", scalar),
        1 => (direction, scalar),
        _ if scalar == "Char" => ("Strings", scalar),
        _ => (direction, "Handle"),
    })
}

fn is_opaque_struct(name: &str) -> bool {
    name.starts_with("struct ")
        || name.starts_with("GLXHyperpipe")
        || matches!(name, "Display" | "XVisualInfo" | "DMparams")
}

fn scalar(name: &str) -> Option<&'static str> {
    Some(match name {
        "void" => "Void",
        "char" | "GLchar" | "GLcharARB" => "Char",
        "GLboolean" => "Bool8",
        "Bool" | "EGLBoolean" => "Bool32",
        "GLbyte" => "I8",
        "GLubyte" => "U8",
        "GLshort" => "I16",
        "GLushort" | "GLhalfNV" => "U16",
        "int"
        | "int32_t"
        | "Status"
        | "GLint"
        | "GLsizei"
        | "GLfixed"
        | "GLclampx"
        | "EGLint"
        | "EGLNativeFileDescriptorKHR"
        | "VLPath"
        | "VLNode" => "I32",
        "unsigned int" | "GLuint" | "GLhandleARB" | "GLXVideoDeviceNV" => "U32",
        "int64_t" | "GLint64" | "GLint64EXT" | "EGLnsecsANDROID" => "I64",
        "GLuint64" | "GLuint64EXT" | "EGLTime" | "EGLTimeKHR" | "EGLTimeNV" | "EGLuint64KHR"
        | "EGLuint64NV" => "U64",
        "float" | "GLfloat" | "GLclampf" => "F32",
        "GLdouble" | "GLclampd" => "F64",
        "GLenum" | "EGLenum" => "Enum",
        "GLbitfield" => "Bitfield",
        "long" | "GLintptr" | "GLintptrARB" | "GLsizeiptr" | "GLsizeiptrARB"
        | "GLvdpauSurfaceNV" | "EGLAttrib" | "EGLAttribKHR" => "Isize",
        "unsigned long" | "GLsync" | "GLVULKANPROCNV" | "Window" | "Pixmap" | "Font"
        | "Colormap" | "DMbuffer" | "VLServer" => "Handle",
        _ if ["EGL", "GLX", "GLegl", "GLDEBUGPROC", "__"].iter().any(|p| name.starts_with(p)) => {
            "Handle"
        }
        _ => return None,
    })
}

/// The group whose names a parameter's values are printed by.
pub fn group<'a>(command: &str, param: &'a Declaration) -> Option<&'a str> {
    match (param.c_type.as_str(), param.name.as_str()) {
        ("GLbitfield", "access") => Some("MapBufferUsageMask"),
        ("GLbitfield", "flags") if command.contains("BufferStorage") => Some("MapBufferUsageMask"),
        ("GLbitfield", "flags") if command.contains("ClientWaitSync") => Some("SyncObjectMask"),
        ("GLbitfield", "barriers") => Some("MemoryBarrierMask"),
        ("GLenum", "mode") if command.contains("Draw") && !command.contains("Buffer") => {
            Some("PrimitiveType")
        }
        ("GLenum", "primitiveMode") => Some("PrimitiveType"),
        ("GLenum", _) if command.starts_with("glBlendFunc") => Some("BlendingFactor"),
        ("GLint", "internalformat" | "internalFormat") => Some("InternalFormat"),
        _ => param.group.as_deref(),
    }
}
