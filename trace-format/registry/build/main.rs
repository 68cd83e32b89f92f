//! Turns the Khronos XML registry into the static tables of this crate.

mod c_type;
mod emit;
mod registry;

use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

use registry::Registry;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=build");
    let mut registry = Registry::default();
    registry.add_xml("Gl", khronos_api::GL_XML)?;
    registry.add_xml("Glx", khronos_api::GLX_XML)?;
    registry.add_xml("Egl", khronos_api::EGL_XML)?;
    registry.add_prototypes(include_str!("newer-commands.txt"))?;

    let folder = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(folder.join("commands.rs"), emit::commands(&registry)?)?;
    fs::write(folder.join("enums.rs"), emit::enum_tables(&registry)?)?;
    for api in ["Gl", "Glx", "Egl"] {
        let file = format!("{}.rs", api.to_lowercase());
        fs::write(folder.join(file), emit::constants(&registry, api)?)?;
    }
    Ok(())
}
