//! Runs glslang on the GLSL that the passes wrote.

use glslang::limits::ResourceLimits;
use glslang::{
    Compiler, CompilerOptions, ShaderInput, ShaderSource, ShaderStage, SpirvVersion, Target,
    VulkanVersion,
};
use gltap_glsl_source::Stage;

use crate::error::{Problem, Result};
use crate::worker::Workers;

/// Compiles what the passes wrote. An old shader may define for itself what is now a built-in
/// function, such as `round`; glslang knows which those are, and each is then renamed.
pub(crate) fn compile_lowered(stage: Stage, mut text: String) -> Result<Vec<u32>> {
    const MOST_RENAMES: usize = 64;
    for _ in 0..MOST_RENAMES {
        let result = compile_vulkan_glsl(stage, &text);
        let Err(Problem::Compile { message, line }) = &result else { return result };
        let name = line.split('(').next().and_then(|header| header.rsplit(' ').next());
        let is_redefined = message.contains("overloaded functions must have");
        let Some(name) = name.filter(|name| is_redefined && !name.starts_with("gltap_")) else {
            return result;
        };
        text = text.replace(&format!(" {name}("), &format!(" gltap_own_{name}("));
        for before in [' ', '\n'] {
            text =
                text.replace(&format!("{before}{name} ("), &format!("{before}gltap_own_{name} ("));
        }
    }
    compile_vulkan_glsl(stage, &text)
}

/// Compiles GLSL that is already written for Vulkan.
pub fn compile_vulkan_glsl(stage: Stage, text: &str) -> Result<Vec<u32>> {
    static GLSLANG: Workers<(Stage, String), Compiled> = Workers::new(run_glslang);
    let spirv = GLSLANG.ask(&(stage, text.to_owned()))?.map_err(|log| explain(&log, text))?;
    crate::weight::check(&spirv).map_err(Problem::TooHeavy)?;
    Ok(spirv)
}

/// SPIR-V, or else glslang's log.
type Compiled = std::result::Result<Vec<u32>, String>;

fn run_glslang((stage, text): (Stage, String)) -> Compiled {
    let stage = match stage {
        Stage::Vertex => ShaderStage::Vertex,
        Stage::TessControl => ShaderStage::TesselationControl,
        Stage::TessEvaluation => ShaderStage::TesselationEvaluation,
        Stage::Geometry => ShaderStage::Geometry,
        Stage::Fragment => ShaderStage::Fragment,
        Stage::Compute => ShaderStage::Compute,
    };
    // From SPIR-V 1.6 on, `discard` and work group sizes need optional features of the device.
    let target =
        Target::Vulkan { version: VulkanVersion::Vulkan1_2, spirv_version: SpirvVersion::SPIRV1_5 };
    let options = CompilerOptions { target, ..CompilerOptions::default() };
    // glslang takes a C string, and its log, which quotes the text, must be UTF-8.
    let ascii = text.replace(|character: char| !character.is_ascii() || character == '\0', "?");
    let (source, limits) = (ShaderSource::from(ascii), limits());
    let compiler = Compiler::acquire().ok_or("cannot start")?;
    ShaderInput::new_with_limits::<(&str, Option<&str>)>(
        &source, &limits, stage, &options, None, None,
    )
    .and_then(|input| compiler.create_shader(input)?.compile())
    .map_err(|error| error.to_string())
}

/// The recorded driver has applied its own limits, so glslang's must not be tighter.
fn limits() -> ResourceLimits {
    const AMPLE: i32 = 1 << 16;
    let mut limits = ResourceLimits::default();
    limits.set_max_compute_work_group_size_x(AMPLE);
    limits.set_max_compute_work_group_size_y(AMPLE);
    limits.set_max_compute_work_group_size_z(AMPLE);
    limits.set_max_geometry_output_vertices(AMPLE);
    limits.set_max_transform_feedback_interleaved_components(AMPLE);
    limits.set_min_program_texel_offset(-AMPLE);
    limits.set_max_program_texel_offset(AMPLE);
    limits
}

/// Picks the first error from the log, whose lines read `ERROR: 0:LINE: MESSAGE`.
fn explain(log: &str, text: &str) -> Problem {
    let first = log.lines().find_map(|line| line.strip_prefix("ERROR: ")).unwrap_or(log);
    let located = first.strip_prefix("0:").and_then(|rest| {
        let (number, message) = rest.split_once(": ")?;
        Some((message, text.lines().nth(number.parse::<usize>().ok()?.checked_sub(1)?)?))
    });
    let (message, line) = located.unwrap_or((first, "the whole shader"));
    let short = |text: &str| text.trim().chars().take(200).collect();
    Problem::Compile { message: short(message), line: short(line) }
}
