// The passes that cover the whole picture.

// Red, green and blue in 11, 11 and 10 bits.
@group(0) @binding(2) var mean: texture_2d<u32>;
// What ground.wgsl and marks.wgsl have drawn.
@group(0) @binding(3) var paint: texture_2d<u32>;
@group(0) @binding(4) var marks: texture_2d<u32>;

const MEAN_SHIFTS = vec3u(0u, 11u, 22u);
const MEAN_MASKS = vec3u(2047u, 2047u, 1023u);
const MEAN_STEPS = vec3f(2040.0, 2040.0, 1020.0);

const ZENITH = vec3f(0.36, 0.56, 0.82);
const HORIZON = vec3f(0.84, 0.89, 0.92);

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

// A pixel with all that lies on it. `colour` is that of its point, if it has one.
fn composed(pixel: vec2i, here: Seen, colour: vec3f) -> vec4f {
    var out = vec4f(colour, 1.0);
    if here.colour == 0u {
        out = vec4f(background_at(pixel), 1.0) * frame.opacity;
    }
    if has(HAS_MAP | HAS_FILLS) {
        out = over(rgba_of(textureLoad(paint, pixel, 0).x), out);
    }
    if here.colour != 0u {
        out = vec4f(saturate(out.rgb * light_at(pixel, here)), 1.0);
    }
    if has(HAS_MARKS) {
        out = over(rgba_of(textureLoad(marks, pixel, 0).x), out);
    }
    return out;
}

@fragment
fn light(@builtin(position) position: vec4f) -> @location(0) vec4f {
    let pixel = pixel_of(position);
    let here = surface_at(pixel);
    return composed(pixel, here, rgb_of(here.colour));
}

@fragment
fn light_into_mean(@builtin(position) position: vec4f) -> @location(0) u32 {
    let pixel = vec2i(position.xy);
    let here = surface_at(pixel);
    let before = mean_at(pixel) * f32(frame.refined > 0u);
    var weight = 1.0 / f32(frame.refined + 1u);
    // The background of a shared target is not known, so only points count there. Black stands for none so far.
    if has(SHARED) {
        weight = select(select(weight, 1.0, all(before == vec3f(0.0))), 0.0, here.colour == 0u);
    }
    let colour = composed(pixel, here, blended_colour(pixel, here)).rgb;
    let codes = vec3u(mix(before, colour, weight) * MEAN_STEPS + 0.5) << MEAN_SHIFTS;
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

// For a shared target. Its colours are those of the mean, once there is one.
@fragment
fn light_with_depth(@builtin(position) position: vec4f) -> Fragment {
    let pixel = pixel_of(position);
    let here = surface_at(pixel);
    if here.colour == 0u {
        discard;
    }
    var colour: vec3f;
    if frame.refined > 0u {
        colour = mean_at(pixel);
    } else {
        colour = saturate(rgb_of(here.colour) * light_at(pixel, here));
    }
    if has(LINEAR) {
        colour = select(pow((colour + 0.055) / 1.055, vec3f(2.4)), colour / 12.92, colour < vec3f(0.04045));
    }
    let clip = frame.depth_projection.xy * here.depth + frame.depth_projection.zw;
    let depth = select(clip.x / clip.y, frame.depth_logarithm * log2(1.0 + clip.y), frame.depth_logarithm != 0.0);
    return Fragment(vec4f(colour, 1.0), clamp(depth, frame.depth_limits.x, frame.depth_limits.y));
}
