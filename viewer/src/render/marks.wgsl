// Draws the lines and dots of overlays, and the polygons that have heights. www/map/marks.js writes their vertices.
//
// Nothing is blended. Where marks overlap, the depth test keeps the strongest, so joints need no care.

// x, y and z in steps, and a colour. Its top byte is a triangle's opacity, or the width in quarters of a CSS pixel of
// the line to the next vertex. A dot is a line of no length. All lines come before the triangles.
@group(0) @binding(2) var vertices: texture_2d<u32>;

// A dark rim sets a line off from any colour.
const RIM = vec4f(0.06, 0.07, 0.08, 0.75);
const RIM_WIDTH = 1.25;

struct Mark {
    @builtin(position) position: vec4f,
    // In pixels: the place along a line and across it, its length, and half its width. A triangle has no width.
    @location(0) line: vec4f,
    @location(1) colour: vec4f,
    // The depth is their ratio.
    @location(2) depth: vec2f,
}

fn vertex_at(index: u32) -> vec4u {
    return textureLoad(vertices, vec2u(index % (ROW / 4u), index / (ROW / 4u)), 0);
}

fn clip_of_vertex(vertex: vec4u) -> vec4f {
    return clip_of(offset_of(bitcast<vec3i>(vertex.xyz)));
}

// How far inside each side of a view that is a little larger than the picture.
fn inside_of(clip: vec4f) -> vec4f {
    return 1.2 * clip.w + vec4f(clip.xy, -clip.xy);
}

@vertex
fn mark(@builtin(vertex_index) index: u32) -> Mark {
    if index >= 6u * frame.line_vertices {
        let corner = vertex_at(index - 5u * frame.line_vertices);
        let clip = clip_of_vertex(corner);
        return Mark(position_of(clip), vec4f(0.0), rgba_of(corner.w), vec2f(clip.z, 1.0));
    }
    var out: Mark;
    out.position = vec4f(2.0, 2.0, 2.0, 1.0);
    let start = vertex_at(index / 6u);
    if start.w >> 24u == 0u {
        return out;
    }
    let whole = array(clip_of_vertex(start), clip_of_vertex(vertex_at(index / 6u + 1u)));
    let insides = array(inside_of(whole[0]), inside_of(whole[1]));
    let crossings = insides[0] / (insides[0] - insides[1]);
    let entries = select(vec4f(0.0), crossings, insides[0] < vec4f(0.0));
    let exits = select(vec4f(1.0), crossings, insides[1] < vec4f(0.0));
    let entry = max(max(entries.x, entries.y), max(entries.z, entries.w));
    let exit = min(min(exits.x, exits.y), min(exits.z, exits.w));
    if entry > exit || any(max(insides[0], insides[1]) < vec4f(0.0)) {
        return out;
    }
    let a = mix(whole[0], whole[1], entry);
    let b = mix(whole[0], whole[1], exit);
    let span = (b.xy / b.w - a.xy / a.w) * frame.size / 2.0;
    let along = select(vec2f(1.0, 0.0), normalize(span), length(span) > 1e-3);
    let half_width = f32(start.w >> 24u) / 8.0 * frame.pixel_ratio;
    let corner = vec2f((vec2u(0x32u, 0x2cu) >> vec2u(index % 6u)) & vec2u(1u));
    let reach = (2.0 * corner - 1.0) * (half_width + RIM_WIDTH * frame.pixel_ratio + 0.5);
    let end = select(a, b, corner.x > 0.0);
    let pixels = along * reach.x + vec2f(-along.y, along.x) * reach.y;
    out.position = vec4f(end.xy / end.w + pixels * 2.0 / frame.size, UNCLIPPED, 1.0);
    out.line = vec4f(reach.x + corner.x * length(span), reach.y, length(span), half_width);
    out.colour = vec4f(rgb_of(start.w), 1.0);
    out.depth = vec2f(end.z, 1.0) / end.w;
    return out;
}

@fragment
fn shade_mark(in: Mark) -> Tested {
    var colour = vec4f(in.colour.rgb, 1.0) * in.colour.a;
    var rank = 0.05;
    if in.line.w > 0.0 {
        let inside = in.line.w + 0.5 - length(vec2f(in.line.x - clamp(in.line.x, 0.0, in.line.z), in.line.y));
        let cover = saturate(vec2f(inside, inside + RIM_WIDTH * frame.pixel_ratio));
        colour = over(colour * cover.x, RIM * cover.y);
        rank = 0.7 * cover.x + 0.25 * cover.y;
    }
    let point = surface_at(vec2i(in.position.xy));
    let opacity = mix(1.0, DIMMED, hiding(point, in.position.xy, in.depth.x / in.depth.y));
    return Tested(packed(colour * opacity), rank * opacity);
}
