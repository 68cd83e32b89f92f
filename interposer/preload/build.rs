//! Lists every command with the C types of its parameters, for the macros in `src/wrappers.rs`.

use std::collections::BTreeMap;
use std::error::Error;
use std::fmt::Write;
use std::path::PathBuf;
use std::{env, fs};

use gltap_registry::{Command, Scalar, Type};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=build.rs");
    // The address of a wrapper must be its own, even where an earlier library has its name.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-Bsymbolic-functions");
    let mut shapes = BTreeMap::new();
    let mut wrappers = String::new();
    for command in Command::all() {
        let signature = command.signature();
        let params = signature.params.iter().enumerate();
        let params: Vec<_> = params.map(|(at, p)| format!("a{at}: {}", rust_type(p.ty))).collect();
        let shape = format!("({}) -> {}", params.join(", "), rust_type(signature.result.ty));
        let next = shapes.len();
        let number = *shapes.entry(shape.clone()).or_insert(next);
        writeln!(wrappers, "{command}{shape} = forward_{number};")?;
    }
    let mut forwarders = String::new();
    for (shape, number) in shapes {
        writeln!(forwarders, "forward_{number}{shape};")?;
    }
    let source = format!("forwarders! {{ {forwarders} }}\nwrappers! {{ {wrappers} }}\n");
    Ok(fs::write(PathBuf::from(env::var("OUT_DIR")?).join("wrappers.rs"), source)?)
}

fn rust_type(ty: Type) -> &'static str {
    let Type::Value(scalar) = ty else { return "usize" };
    match scalar {
        Scalar::Void => "()",
        Scalar::Char | Scalar::Bool8 | Scalar::U8 => "u8",
        Scalar::I8 => "i8",
        Scalar::I16 => "i16",
        Scalar::U16 => "u16",
        Scalar::I32 => "i32",
        Scalar::Bool32 | Scalar::U32 | Scalar::Enum | Scalar::Bitfield => "u32",
        Scalar::I64 => "i64",
        Scalar::U64 => "u64",
        Scalar::F32 => "f32",
        Scalar::F64 => "f64",
        Scalar::Isize => "isize",
        Scalar::Handle => "usize",
    }
}
