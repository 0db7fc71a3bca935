// Light from the depths alone: a sun, the ambient light that nearby points leave, and a fine outline.
//
// Lengths count in pixels, so the light is the same at any distance. x is to the right, y down and z ahead.

const OCCLUSION_TAPS = 10;

// How far from a pixel other points may shade it, in CSS pixels.
const OCCLUSION_REACH = 36.0;

// From the point at a pixel to the one `offset` pixels away.
fn step_to(pixel: vec2i, here: Seen, offset: vec2f) -> vec3f {
    let whole = round(offset);
    let unit = pixel_at(here.depth);
    let there = pixel + vec2i(whole);
    let is_seen = all(there >= vec2i(0)) && all(there < vec2i(frame.size));
    let behind = select(1e4, clamp((seen_at(there).depth - here.depth) / unit, -1e4, 1e4), is_seen);
    if has(ORTHOGRAPHIC) {
        return vec3f(whole, behind);
    }
    return vec3f(whole + (vec2f(pixel) + whole - frame.size / 2.0) * frame.pixel * behind, behind);
}

// At an edge, one of two opposite steps leaves the surface. It is the longer, and counts for little.
fn tangent_at(pixel: vec2i, here: Seen, offset: vec2f) -> vec3f {
    let forth = step_to(pixel, here, offset);
    let back = step_to(pixel, here, -offset);
    // A wire has no slope to tell.
    if min(forth.z, back.z) > 8.0 * length(offset) {
        return vec3f(offset, 0.0);
    }
    let squares = vec2f(dot(forth, forth), dot(back, back));
    return mix(-back, forth, smoothstep(0.1, 0.9, squares.y / (squares.x + squares.y)));
}

fn normal_at(pixel: vec2i, here: Seen, way: vec2f) -> vec3f {
    // Small points show their slope together. A large one is flat, and shows it alone.
    let along = way * clamp(1.3 * radius_of(here), 2.5 * frame.pixel_ratio, 14.0 * frame.pixel_ratio);
    return normalize(cross(tangent_at(pixel, here, vec2f(-along.y, along.x)), tangent_at(pixel, here, along)));
}

// The share of the sky that nearby points hide. What is only in front of a point, and far from it, hides none:
// that would draw a halo round it.
fn occlusion_at(pixel: vec2i, here: Seen, normal: vec3f, first_way: vec2f) -> f32 {
    let nearest = max(3.0 * frame.pixel_ratio, 1.5 * radius_of(here));
    let growth = pow(max(OCCLUSION_REACH * frame.pixel_ratio / nearest, 3.0), 1.0 / f32(OCCLUSION_TAPS));
    var reach = nearest * pow(growth, 0.5 + 0.5 * first_way.x);
    var way = first_way;
    var near = 0.0;
    var in_front = 0.0;
    var on_plane = 0.0;
    for (var tap = 0; tap < OCCLUSION_TAPS; tap++) {
        let step = step_to(pixel, here, way * reach);
        let span = length(step);
        // A point's own size is no bump.
        let height = dot(normal, step);
        let rise = (height - frame.pixel_ratio) / span;
        let far = smoothstep(3.0, 6.0, span / reach);
        near += max(rise - 0.15, 0.0) * (1.0 - far);
        in_front += far * f32(step.z < 0.0);
        on_plane += f32(abs(height) < 0.3 * reach + frame.pixel_ratio);
        way = turned(way, vec2f(-0.737369, 0.675490));
        reach *= growth;
    }
    let is_foliage = 1.0 - smoothstep(0.1, 0.6, on_plane / f32(OCCLUSION_TAPS));
    return (near + 0.9 * is_foliage * in_front) / f32(OCCLUSION_TAPS);
}

// A line of one pixel where a surface passes behind another. A slope, which goes on evenly, gets none.
fn outline_at(pixel: vec2i, here: Seen) -> f32 {
    let reach = max(round(frame.pixel_ratio), 1.0);
    let a = vec2f(step_to(pixel, here, vec2f(reach, 0.0)).z, step_to(pixel, here, vec2f(0.0, reach)).z);
    let b = vec2f(step_to(pixel, here, vec2f(-reach, 0.0)).z, step_to(pixel, here, vec2f(0.0, -reach)).z);
    let size = max(radius_of(here), reach);
    let behind = max(-min(a, b) - clamp(max(a, b), vec2f(0.0), vec2f(8.0 * size)) - 1.5 * size, vec2f(0.0));
    return dot(behind / (behind + 5.0 * size), vec2f(0.5));
}

// What multiplies a point's colour. Seen from above, level ground in the open keeps it.
fn light_at(pixel: vec2i, here: Seen) -> vec3f {
    if frame.lighting == 0.0 {
        return vec3f(1.0);
    }
    let way = varied_way(pixel);
    let normal = normal_at(pixel, here, way);
    // The sun goes round with the eye, high on its left, so that no view is against the light.
    let from_above = abs(frame.up.z);
    let sun = normalize(0.7 * frame.up + mix(vec3f(-0.5, 0.0, -0.6), vec3f(-0.6, -0.35, 0.0), from_above * from_above));
    let sunlit = max(dot(normal, sun), 0.0) - mix(0.45, 0.7, from_above);
    // True colours have shadows of their own.
    let strength = frame.lighting * select(1.0, 0.55, frame.source == FROM_RGB || has(DRAPED));
    let direct = 0.62 * min(sunlit, 0.6 * sunlit) * vec3f(1.05, 1.0, 0.9);
    let hidden = 1.3 * occlusion_at(pixel, here, normal, way) + 0.6 * outline_at(pixel, here);
    return exp(strength * (direct - hidden));
}
