//! The fake calls around a link, by which `glretrace` learns what the recorded locations mean.

use std::io::{self, Write};

use gltap_apitrace::Value;
use gltap_registry::facts::ProgramInterface;
use gltap_registry::{Command, gl};

use super::arguments::{integer, string};
use super::sink::Sink;

/// Pins each attribute to where the recorded driver put it.
pub fn before_link(sink: &mut Sink<impl Write>, interface: &ProgramInterface) -> io::Result<()> {
    for input in &interface.inputs {
        if let Some(&location @ 0..) = input.locations.first() {
            let name = string(input.name.trim_end_matches("[0]"));
            sink.fake(
                Command::glBindAttribLocation,
                vec![integer(interface.program), integer(location), name],
                None,
            )?;
        }
    }
    Ok(())
}

/// Asks for every location and index, since a program may have worked them out in other ways.
pub fn after_link(sink: &mut Sink<impl Write>, interface: &ProgramInterface) -> io::Result<()> {
    let mut ask = |command: Command, kind: Option<u32>, name: &str, answer: Value| {
        let args = [Some(integer(interface.program)), kind.map(integer), Some(string(name))];
        sink.fake(command, args.into_iter().flatten().collect(), Some(answer))
    };
    for uniform in &interface.uniforms {
        for (element, &location) in
            uniform.locations.iter().enumerate().filter(|(_, location)| **location >= 0)
        {
            let name = uniform.name.strip_suffix("[0]").map(|array| format!("{array}[{element}]"));
            ask(
                Command::glGetUniformLocation,
                None,
                name.as_ref().unwrap_or(&uniform.name),
                integer(location),
            )?;
        }
    }
    for (index, block) in (0..).zip(&interface.uniform_blocks) {
        ask(Command::glGetUniformBlockIndex, None, &block.name, integer(index))?;
    }
    for (index, block) in (0..).zip(&interface.storage_blocks) {
        ask(
            Command::glGetProgramResourceIndex,
            Some(gl::SHADER_STORAGE_BLOCK),
            &block.name,
            integer(index),
        )?;
    }
    Ok(())
}
