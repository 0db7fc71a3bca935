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

@vertex
fn cover(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return vec4f(f32(corner & 1u) * 4.0 - 1.0, f32(corner >> 1u) * 4.0 - 1.0, 0.0, 1.0);
}

@fragment
fn light(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let pixel = vec2i(position.xy);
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
        return vec4f(frame.background, 1.0) * frame.opacity;
    }

    // Steps in depth count in pixels, so the shading is the same at any distance and size of picture.
    let unit = 1.0 / (pixel_at(here.depth) * f32(reach));
    var shade = 0.0;
    for (var way = 0; way < 4; way++) {
        let behind = max(here.depth - around[way], vec2f(0.0)) * unit;
        let eased = behind / (behind + 14.0);
        shade += eased.x + eased.y;
    }
    return vec4f(rgb_of(here.colour) * exp(-0.42 * frame.lighting * shade), 1.0);
}
