// What all passes know of a frame. The twin of `Uniforms` in uniforms.rs.

struct Frame {
    clip_from_offset: mat4x4f,
    // The frustum that chooses the points. It differs from the one above while the selection is frozen.
    chooser_from_offset: mat4x4f,
    chooser_eye: vec3f,
    // Not zero if the chooser is orthographic.
    chooser_distance: f32,
    limits_min: vec3f,
    threshold: f32,
    limits_max: vec3f,
    // The spacing of the points that the rule keeps, at a distance of 1.
    spacing: f32,
    hidden_classes: array<vec4u, 2>,
    background: vec3f,
    lighting: f32,
    size: vec2f,
    // The length of a pixel where w is 1.
    pixel: f32,
    // Multiplies the size of points.
    point_size: f32,
    smallest_radius: f32,
    largest_radius: f32,
    swipe_at: f32,
    pixel_ratio: f32,
    flags: u32,
    source: u32,
    opacity: f32,
    target_distance: f32,
    // A shared target's depth is the ratio of the two parts of xy × depth + zw. WebGL2 would pad a mat2x2f.
    depth_projection: vec4f,
    // The lower left corner of its viewport.
    corner: vec2f,
    // How many pixels the picture is shifted by.
    jitter: vec2f,
    // The zenith as the eye sees it: x is to the right, y down and z ahead.
    up: vec3f,
    // The frames that the mean holds before this one.
    refined: u32,
    exaggeration: f32,
    cut_count: u32,
    // The lowest and the highest depth that a shared target may get.
    depth_limits: vec2f,
    cuts: array<vec4f, 8>,
    // The twin of `Bend` in guest.rs.
    bend: array<mat3x3f, 3>,
    bend_centre: vec3f,
    // If it is not zero, a shared target's depth is this times log2(1 + w).
    depth_logarithm: f32,
    // A place near the eye in steps of the ground's grid, its offset, and one step in metres.
    grid_anchor: vec3i,
    line_vertices: u32,
    grid_offset: vec3f,
    map_opacity: f32,
    grid_step: vec3f,
    height_levels: u32,
    // From the x and y of clip space, and a depth.
    offset_from_clip: mat3x3f,
    // The map fades out at this distance, and farther for a high eye.
    map_reach: f32,
    // The clip's shape: a box, and the two ends of each edge of its ring.
    shape_min: vec3f,
    edge_count: u32,
    shape_max: vec3f,
    keeps_outside: u32,
    edges: array<vec4f, 64>,
}

const ORTHOGRAPHIC = 1u;
const FROZEN = 2u;
const DISCRETE = 4u;
const SHOW_WITHHELD = 8u;
const CLOSE_GAPS = 16u;
const SKY = 32u;
// The rows of the picture's target count from the bottom, as in WebGL.
const BOTTOM_UP = 64u;
const SHARED = 128u;
// A shared target holds light, and not sRGB.
const LINEAR = 256u;
const BENT = 512u;
const HAS_MAP = 1024u;
const HAS_FILLS = 2048u;
const HAS_MARKS = 4096u;
const DRAPED = 8192u;
const FILLS_COVER_ALL = 16384u;

const FROM_RGB = 0u;
const FROM_HEIGHT = 2u;
const FROM_CLOD = 3u;
const FROM_CLASS = 4u;
const FROM_LANDSCAPE = 5u;

// The first pass leaves a point's radius for the second in a byte, with this many steps to a pixel.
const RADIUS_STEPS = 4.0;

// A z that is kept whether a context's clip space starts at −w or at 0.
const UNCLIPPED = 0.75;

@group(0) @binding(0) var<uniform> frame: Frame;

fn has(flag: u32) -> bool {
    return (frame.flags & flag) != 0u;
}

// Of `0xBBGGRR`.
fn rgb_of(colour: u32) -> vec3f {
    return vec3f((vec3u(colour) >> vec3u(0u, 8u, 16u)) & vec3u(255u)) / 255.0;
}

fn rgba_of(colour: u32) -> vec4f {
    return vec4f(rgb_of(colour), f32(colour >> 24u) / 255.0);
}

fn packed(colour: vec4f) -> u32 {
    let bytes = vec4u(saturate(colour) * 255.0 + 0.5) << vec4u(0u, 8u, 16u, 24u);
    return bytes.r | bytes.g | bytes.b | bytes.a;
}

// Both have their opacity multiplied in.
fn over(above: vec4f, below: vec4f) -> vec4f {
    return above + below * (1.0 - above.a);
}

// What the depth test compares: from 0 far away to 1.
fn nearness_at(depth: f32) -> f32 {
    if has(ORTHOGRAPHIC) {
        return 0.5 - 0.5 * depth / (abs(depth) + 100.0 * frame.target_distance);
    }
    return 1e-5 / max(depth, 1e-5);
}
