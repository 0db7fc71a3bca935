// Turns colours and depths into the picture: fills pinholes, then applies eye-dome lighting
// (Boucheny, 2009), which darkens a pixel by how far it lies behind its neighbours.

@group(0) @binding(1) var samples: texture_2d<u32>;

const NOTHING = 1e30;

struct Seen {
    colour: u32,
    depth: f32,
}

fn seen_at(pixel: vec2i) -> Seen {
    let texel = textureLoad(samples, clamp(pixel, vec2i(0), vec2i(frame.size) - 1), 0).xy;
    return Seen(texel.x, select(bitcast<f32>(texel.y), NOTHING, texel.x == 0u));
}

fn rgb_of(colour: u32) -> vec3f {
    return vec3f((vec3u(colour) >> vec3u(0u, 8u, 16u)) & vec3u(255u)) / 255.0;
}

// The length of a pixel at a depth.
fn pixel_at(depth: f32) -> f32 {
    return frame.pixel * select(depth, frame.target_distance, (frame.flags & ORTHOGRAPHIC) != 0u);
}

// The sum of two shades from 0 to 1, each a half where a pixel lies `half` behind its neighbour.
fn shade_of(behind: vec2f, half: f32) -> f32 {
    let steps = max(behind, vec2f(0.0));
    return dot(steps / (steps + half), vec2f(1.0));
}

@vertex
fn cover(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return vec4f(f32(corner & 1u) * 4.0 - 1.0, f32(corner >> 1u) * 4.0 - 1.0, 0.0, 1.0);
}

struct Lit {
    colour: vec4f,
    depth: f32,
}

fn lit_at(pixel: vec2i) -> Lit {
    let reach = i32(max(round(frame.pixel_ratio), 1.0));
    var ways = array(vec2i(1, 0), vec2i(0, 1), vec2i(1, 1), vec2i(1, -1));
    var here = seen_at(pixel);
    var around: array<vec2f, 4>;

    // A pinhole has much nearer points on both sides, in most directions.
    var closed = 0;
    var filling = here;
    for (var way = 0; way < 4; way++) {
        let a = seen_at(pixel + ways[way] * reach);
        let b = seen_at(pixel - ways[way] * reach);
        around[way] = vec2f(a.depth, b.depth);
        let farther = max(a.depth, b.depth);
        if farther < NOTHING && here.depth - farther > 12.0 * pixel_at(farther) {
            closed++;
            if a.depth < filling.depth {
                filling = a;
            }
        }
    }
    if closed >= 2 && (frame.flags & CLOSE_GAPS) != 0u {
        here = filling;
    }
    if here.colour == 0u {
        return Lit(vec4f(frame.background, 1.0) * frame.opacity, NOTHING);
    }

    // Steps in depth count in pixels, so the shading is the same at any distance and size of picture.
    let unit = 1.0 / pixel_at(here.depth);
    let radius = f32(here.colour >> 24u) / RADIUS_STEPS;
    // The near ring draws outlines. It ignores the step from one point of a surface to the next, which
    // would make scales of them. The far ring reaches past those, and shows slope and relief.
    let far_reach = max(2.4 * radius, 3.0 * frame.pixel_ratio);
    var wide = array(vec2f(0.92, 0.38), vec2f(-0.27, 0.65), vec2f(0.49, 1.2), vec2f(-1.57, 0.65));
    var outline = 0.0;
    var relief = 0.0;
    for (var way = 0; way < 4; way++) {
        outline += shade_of((here.depth - around[way]) * unit - 2.5 * radius, 8.0 * max(radius, f32(reach)));
        let offset = vec2i(round(wide[way] * far_reach));
        let depths = vec2f(seen_at(pixel + offset).depth, seen_at(pixel - offset).depth);
        relief += shade_of((here.depth - depths) * unit, 5.0 * far_reach * length(wide[way]));
    }
    // Level ground slopes away from the eye too, and should keep its colour.
    let lit = exp(-frame.lighting * (0.2 * outline + 0.32 * max(relief - 0.35, 0.0)));
    return Lit(vec4f(rgb_of(here.colour) * lit, 1.0), here.depth);
}

@fragment
fn light(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return lit_at(vec2i(position.xy)).colour;
}

struct Fragment {
    @location(0) colour: vec4f,
    @builtin(frag_depth) depth: f32,
}

// For a WebGL framebuffer, whose rows count from the bottom and whose clip z runs from −w to w.
@fragment
fn light_with_depth(@builtin(position) position: vec4f) -> Fragment {
    let place = position.xy - frame.corner;
    let lit = lit_at(vec2i(vec2f(place.x, frame.size.y - place.y)));
    if lit.depth == NOTHING {
        discard;
    }
    let clip = frame.depth_projection.xy * lit.depth + frame.depth_projection.zw;
    return Fragment(lit.colour, saturate(0.5 + 0.5 * clip.x / clip.y));
}
