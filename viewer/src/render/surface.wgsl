// Reads what the first pass has drawn as a surface: without pinholes, and with overlapping points blended.

@group(0) @binding(1) var samples: texture_2d<u32>;

const NOTHING = 1e30;
const TURN = 6.2831853;

struct Seen {
    // The colour, and above it the point's radius.
    colour: u32,
    depth: f32,
}

@vertex
fn cover(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return vec4f(f32(corner & 1u) * 4.0 - 1.0, f32(corner >> 1u) * 4.0 - 1.0, UNCLIPPED, 1.0);
}

fn seen_at(pixel: vec2i) -> Seen {
    let texel = textureLoad(samples, clamp(pixel, vec2i(0), vec2i(frame.size) - 1), 0).xy;
    return Seen(texel.x, select(bitcast<f32>(texel.y), NOTHING, texel.x == 0u));
}

// In pixels.
fn radius_of(seen: Seen) -> f32 {
    return f32(seen.colour >> 24u) / RADIUS_STEPS;
}

// The length of a pixel at a depth.
fn pixel_at(depth: f32) -> f32 {
    return frame.pixel * select(depth, frame.target_distance, has(ORTHOGRAPHIC));
}

// A direction that differs evenly between neighbouring pixels, and between the frames of a mean.
fn varied_way(pixel: vec2i) -> vec2f {
    // The five frames take each fifth of a turn once. What is left over varies quickly too, so no stripes remain.
    let fifth = f32((u32(pixel.x + 2 * pixel.y) + frame.refined) % 5u);
    let angle = TURN * (fifth + fract(dot(vec2f(pixel), vec2f(0.754878, 0.569840)))) / 5.0;
    return vec2f(cos(angle), sin(angle));
}

fn turned(way: vec2f, by: vec2f) -> vec2f {
    return vec2f(way.x * by.x - way.y * by.y, way.x * by.y + way.y * by.x);
}

// A pinhole has much nearer points on both sides, in most directions. It takes the nearest of them.
fn surface_at(pixel: vec2i) -> Seen {
    let here = seen_at(pixel);
    if !has(CLOSE_GAPS) {
        return here;
    }
    let reach = i32(max(round(frame.pixel_ratio), 1.0));
    var ways = array(vec2i(1, 0), vec2i(0, 1), vec2i(1, 1), vec2i(1, -1));
    var closed = 0;
    var filling = here;
    for (var way = 0; way < 4; way++) {
        let a = seen_at(pixel + ways[way] * reach);
        let b = seen_at(pixel - ways[way] * reach);
        let farther = max(a.depth, b.depth);
        if farther < NOTHING && here.depth - farther > 12.0 * f32(reach) * pixel_at(farther) {
            closed++;
            if a.depth < filling.depth {
                filling = a;
            }
        }
    }
    if closed >= 2 {
        return filling;
    }
    return here;
}

// The colour with those of the points that overlap here. The middle of a point keeps its own.
fn blended_colour(pixel: vec2i, here: Seen) -> vec3f {
    var sum = vec4f(rgb_of(here.colour), 1.0);
    let radius = radius_of(here);
    let reach = 0.55 * (radius - frame.pixel_ratio);
    if reach < 0.5 || !has(CLOSE_GAPS) {
        return sum.rgb;
    }
    var way = varied_way(pixel);
    for (var tap = 0; tap < 6; tap++) {
        let other = seen_at(pixel + vec2i(round(way * reach * sqrt((f32(tap) + 0.5) / 6.0))));
        if abs(other.depth - here.depth) < 2.0 * radius * pixel_at(here.depth) {
            sum += vec4f(rgb_of(other.colour), 1.0);
        }
        way = turned(way, vec2f(-0.737369, 0.675490));
    }
    return sum.rgb / sum.a;
}
