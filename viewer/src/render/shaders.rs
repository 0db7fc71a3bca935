//! The shaders' sources. The browser compiles them, so the tests here stand in for it.

/// A module with one vertex function, and the fragment function to use.
pub struct Shader {
    pub source: &'static str,
    pub fragment: &'static str,
}

pub const POINTS: Shader =
    Shader { source: concat!(include_str!("frame.wgsl"), include_str!("points.wgsl")), fragment: "shade" };

pub const LIGHT: Shader =
    Shader { source: concat!(include_str!("frame.wgsl"), include_str!("light.wgsl")), fragment: "light" };

pub const LIGHT_WITH_DEPTH: Shader = Shader { fragment: "light_with_depth", ..LIGHT };

#[cfg(test)]
mod tests {
    use naga::back::glsl;
    use naga::valid::{Capabilities, ValidationFlags, Validator};

    use super::super::uniforms::{PageDraw, Uniforms};
    use super::*;

    fn parse(source: &str) -> naga::Module {
        naga::front::wgsl::parse_str(source)
            .unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)))
    }

    #[test]
    fn each_shader_is_valid_and_translates_for_webgl2() {
        for Shader { source, fragment } in [POINTS, LIGHT, LIGHT_WITH_DEPTH] {
            let module = parse(source);
            let info = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module);
            let info = info.unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)));
            let is_used =
                |it: &&naga::EntryPoint| it.stage == naga::ShaderStage::Vertex || it.name == fragment;
            let entries: Vec<_> = module.entry_points.iter().filter(is_used).collect();
            assert_eq!(entries.len(), 2, "{fragment}");
            for entry in entries {
                let version = glsl::Version::Embedded { version: 300, is_webgl: true };
                let options = glsl::Options { version, ..Default::default() };
                let stage = glsl::PipelineOptions {
                    shader_stage: entry.stage,
                    entry_point: entry.name.clone(),
                    multiview: None,
                };
                let mut text = String::new();
                let writer =
                    glsl::Writer::new(&mut text, &module, &info, &options, &stage, Default::default());
                writer
                    .and_then(|mut it| it.write())
                    .unwrap_or_else(|error| panic!("{}: {error}", entry.name));
            }
        }
    }

    #[test]
    fn structs_are_as_large_as_their_twins_in_rust() {
        let module = parse(POINTS.source);
        let size = |name| {
            let (_, kind) = module.types.iter().find(|(_, it)| it.name.as_deref() == Some(name)).unwrap();
            kind.inner.size(module.to_ctx()) as usize
        };
        assert_eq!([size("Frame"), size("Page")], [size_of::<Uniforms>(), size_of::<PageDraw>()]);
    }
}
