// The ground's grid: whole steps from a corner far out from the site. Its twin is www/map/grid.js.

// The words in a row of the ground's textures.
const ROW = 4096u;

// What lies behind a point shows with this much of its opacity.
const DIMMED = 0.35;

// The metres by which grass and gravel stand above the ground.
const ROUGHNESS = 0.15;

// The difference is exact, so nothing jitters.
fn offset_of(steps: vec3i) -> vec3f {
    return vec3f(steps - frame.grid_anchor) * frame.grid_step + frame.grid_offset;
}

fn steps_at(offset: vec3f) -> vec2i {
    return frame.grid_anchor.xy + vec2i(clamp((offset - frame.grid_offset) / frame.grid_step, vec3f(-1e9), vec3f(1e9)).xy);
}

// What is at a depth behind a position in the picture.
fn offset_behind(position: vec2f, depth: f32) -> vec3f {
    let place = (vec2f(position.x, frame.size.y - position.y) - frame.jitter) * 2.0 / frame.size - 1.0;
    return frame.offset_from_clip * vec3f(place * select(depth, frame.target_distance, has(ORTHOGRAPHIC)), depth);
}

// The sine of the angle at which the ray through a position meets level ground.
fn steepness_at(position: vec2f) -> f32 {
    return abs(normalize(offset_behind(position, 1.0) - offset_behind(position, 0.0)).z);
}

// How surely a point stands before something at a depth, from 0 to 1. The ground's own points must not, though
// they are rough, and its height is only known to some pixels.
fn hiding(point: Seen, position: vec2f, depth: f32) -> f32 {
    let pixel = pixel_at(depth);
    let roughness = max((4.0 * frame.pixel_ratio + 0.5 * radius_of(point)) * pixel, min(ROUGHNESS * frame.exaggeration, 24.0 * pixel));
    let before = (depth - point.depth) * max(steepness_at(position), 0.25);
    return smoothstep(1.0, 2.0, before / roughness);
}

fn clip_of(offset: vec3f) -> vec4f {
    let clip = frame.clip_from_offset * vec4f(offset, 1.0);
    return vec4f(clip.xy + frame.jitter * 2.0 / frame.size * clip.w, clip.zw);
}

// With a near plane, for triangles that reach behind the eye.
fn position_of(clip: vec4f) -> vec4f {
    return vec4f(clip.xy, 0.5 * (clip.w - 1e-3), clip.w);
}

struct Tested {
    @location(0) word: u32,
    @builtin(frag_depth) rank: f32,
}
