// The passes that cover the whole picture.

// Red, green and blue in 11, 11 and 10 bits.
@group(0) @binding(2) var mean: texture_2d<u32>;

const MEAN_SHIFTS = vec3u(0u, 11u, 22u);
const MEAN_MASKS = vec3u(2047u, 2047u, 1023u);
const MEAN_STEPS = vec3f(2040.0, 2040.0, 1020.0);

const ZENITH = vec3f(0.36, 0.56, 0.82);
const HORIZON = vec3f(0.84, 0.89, 0.92);

@vertex
fn cover(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return vec4f(f32(corner & 1u) * 4.0 - 1.0, f32(corner >> 1u) * 4.0 - 1.0, 0.0, 1.0);
}

// The pixel of the picture at a position in its target.
fn pixel_of(position: vec4f) -> vec2i {
    let place = position.xy - frame.corner;
    return vec2i(vec2f(place.x, select(place.y, frame.size.y - place.y, has(BOTTOM_UP))));
}

fn background_at(pixel: vec2i) -> vec3f {
    if !has(SKY) {
        return frame.background;
    }
    let height = dot(normalize(vec3f((vec2f(pixel) - frame.size / 2.0) * frame.pixel, 1.0)), frame.up);
    let haze = exp(height * select(9.0, -4.0, height > 0.0));
    // The noise breaks up the bands that 8 bits would leave.
    let noise = fract(dot(vec2f(pixel), vec2f(0.754878, 0.569840))) - 0.5;
    return mix(select(frame.background, ZENITH, height > 0.0), HORIZON, haze) + noise / 255.0;
}

fn mean_at(pixel: vec2i) -> vec3f {
    return vec3f((vec3u(textureLoad(mean, pixel, 0).x) >> MEAN_SHIFTS) & MEAN_MASKS) / MEAN_STEPS;
}

@fragment
fn light(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let pixel = pixel_of(position);
    let here = surface_at(pixel);
    if here.colour == 0u {
        return vec4f(background_at(pixel), 1.0) * frame.opacity;
    }
    return vec4f(saturate(rgb_of(here.colour) * light_at(pixel, here)), 1.0);
}

@fragment
fn light_into_mean(@builtin(position) position: vec4f) -> @location(0) u32 {
    let pixel = vec2i(position.xy);
    let here = surface_at(pixel);
    var colour = background_at(pixel);
    if here.colour != 0u {
        colour = saturate(blended_colour(pixel, here) * light_at(pixel, here));
    }
    let codes = vec3u(mix(mean_at(pixel), colour, 1.0 / f32(frame.refined + 1u)) * MEAN_STEPS + 0.5) << MEAN_SHIFTS;
    return codes.r | codes.g | codes.b;
}

@fragment
fn show_mean(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return vec4f(mean_at(pixel_of(position)), 1.0);
}

struct Fragment {
    @location(0) colour: vec4f,
    @builtin(frag_depth) depth: f32,
}

// For a WebGL framebuffer, whose clip z runs from −w to w.
@fragment
fn light_with_depth(@builtin(position) position: vec4f) -> Fragment {
    let pixel = pixel_of(position);
    let here = surface_at(pixel);
    if here.colour == 0u {
        discard;
    }
    let clip = frame.depth_projection.xy * here.depth + frame.depth_projection.zw;
    let colour = saturate(rgb_of(here.colour) * light_at(pixel, here));
    return Fragment(vec4f(colour, 1.0), saturate(0.5 + 0.5 * clip.x / clip.y));
}
