//! The generated tables say what the specifications say.

use gltap_registry::{Api, BitNames, Command, EnumName, MAX_PARAMS, Scalar, Type, enum_name, gl};

fn types(command: Command) -> Vec<Type> {
    command.signature().params.iter().map(|param| param.ty).collect()
}

#[test]
fn every_command_is_found_by_its_name() {
    assert!(Command::all().len() > 3500);
    for (place, &command) in Command::all().iter().enumerate() {
        assert_eq!(command as usize, place);
        assert_eq!(Command::from_name(command.name()), Some(command));
        assert!(types(command).len() <= MAX_PARAMS);
        assert_eq!(types(command).len(), types(command.canonical()).len(), "{command}");
    }
    assert_eq!(Command::from_name("glBindBuffe"), None);
}

#[test]
fn parameters_have_their_c_types() {
    use {Scalar::*, Type::*};
    assert_eq!(types(Command::glBufferData), [Value(Enum), Value(Isize), In(Void), Value(Enum)]);
    assert_eq!(types(Command::glShaderSource), [Value(U32), Value(I32), Strings, In(I32)]);
    assert_eq!(types(Command::glGetPointerv), [Value(Enum), Out(Handle)]);
    assert_eq!(types(Command::glXSwapBuffers), [Value(Handle), Value(Handle)]);
    assert_eq!(types(Command::glCreateSemaphoresNV), [Value(I32), Out(U32)]);
    assert_eq!(Command::glUniform4fv.signature().params[2].len, "count*4");
    assert_eq!(Command::eglGetDisplayDriverName.signature().result.ty, In(Char));
}

#[test]
fn an_extension_leads_to_the_core_command() {
    assert_eq!(Command::glBindBufferARB.canonical(), Command::glBindBuffer);
    assert_eq!(Command::glGetInteger64vEXT.canonical(), Command::glGetInteger64v);
    assert_eq!(Command::glBindBuffer.canonical(), Command::glBindBuffer);
}

#[test]
fn values_get_their_core_names() {
    assert_eq!(EnumName(0x8892).to_string(), "GL_ARRAY_BUFFER");
    assert_eq!(EnumName(gl::COPY_READ_BUFFER).to_string(), "GL_COPY_READ_BUFFER");
    assert_eq!(EnumName(gl::FRAMEBUFFER).to_string(), "GL_FRAMEBUFFER");
    assert_eq!(EnumName(gl::INVALID_ENUM).to_string(), "GL_INVALID_ENUM");
    assert_eq!(EnumName(0xdead_beef).to_string(), "0xdeadbeef");
    let mode = Command::glDrawArrays.signature().params[0].group;
    assert_eq!(enum_name(Api::Gl, mode, 0), Some("GL_POINTS"));
    assert_eq!(enum_name(Api::Gl, mode, 4), Some("GL_TRIANGLES"));
    assert_eq!(enum_name(Api::Egl, None, 0x3057), Some("EGL_WIDTH"));
}

#[test]
fn masks_are_spelled_out() {
    let flags = gl::MAP_WRITE_BIT | gl::DYNAMIC_STORAGE_BIT | 1 << 30;
    assert_eq!(
        BitNames::buffer(flags).to_string(),
        "GL_MAP_WRITE_BIT | GL_DYNAMIC_STORAGE_BIT | 0x40000000"
    );
    assert_eq!(BitNames::barrier(u32::MAX).to_string(), "GL_ALL_BARRIER_BITS");
    assert_eq!(BitNames::barrier(0).to_string(), "0");
}
