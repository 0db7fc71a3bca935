// Draws the points. `Page` is the twin of `PageDraw` in uniforms.rs, and splats.rs lays out a texel,
// and shapes/ a shape. The scene module repeats the rule and the radius, for picking and counting.

// The colour of a value that is no number, or not here yet.
const UNKNOWN = vec3f(0.45);

// The twin of `FADE` in the core.
const FADE = 0.2;

// The twins of those in scene/radius.rs.
const CLOSING_RADIUS = 0.95;
const OPEN_RADIUS = 0.57;
const MOST_PROVISIONAL = 1.1;
const LEAST_THICKNESS = 0.4;

// The twin of that in scene/pick.rs.
const UNCOLOURED_SETBACK = 4.0;

const UNFITTED = 0xffffffffu;

@group(0) @binding(1) var palette: texture_2d<u32>;
@group(0) @binding(2) var sheet: texture_2d<u32>;
@group(0) @binding(3) var shapes: texture_2d<u32>;

struct Page {
    // xyz: a place in the slice near the eye, in steps. w: the slice's lowest cLoD.
    @location(0) anchor: vec4f,
    // xyz: the offset of that place from the eye. w: one step of cLoD.
    @location(1) anchor_offset: vec4f,
    // xyz: one step in metres. w: the spacing of the finest points here.
    @location(2) steps: vec4f,
    // Palette index = x + y × source. z: how far the slice has grown in. w: its side of the swipe.
    @location(3) look: vec4f,
    // The row in the sheet, the points in it, the ends of the filter's range, and the flags below.
    @location(4) row: vec4u,
}

const HAS_COLOURS = 1u;
const HAS_SHAPES = 2u;

struct Splat {
    @builtin(position) position: vec4f,
    // xy: the place in the unit disc. z: the side of the swipe.
    @location(0) disc: vec3f,
    // The colour, and the radius in pixels.
    @location(1) colour: vec4f,
    // The depth, and how much farther the rim counts as being.
    @location(2) depth: vec2f,
}

fn colour_of(page: Page, texel: vec4u) -> vec3f {
    if (page.row.w & HAS_COLOURS) == 0u {
        return UNKNOWN;
    }
    var source = texel.w >> 8u;
    if frame.source == FROM_RGB {
        return rgb_of(source);
    } else if frame.source == FROM_HEIGHT || frame.source == FROM_LANDSCAPE {
        source = texel.z >> 9u;
    } else if frame.source == FROM_CLOD {
        source = texel.x & 255u;
    } else if frame.source == FROM_CLASS {
        source = texel.y & 255u;
    } else if source == 0u {
        return UNKNOWN;
    }
    let index = clamp(page.look.x + page.look.y * f32(source) + 0.5, 0.0, 255.0);
    let colour = rgb_of(textureLoad(palette, vec2u(u32(index), 0u), 0).x);
    if frame.source != FROM_LANDSCAPE {
        return colour;
    }
    let tint = textureLoad(palette, vec2u(texel.y & 255u, 1u), 0).x;
    let intensity = f32(texel.w >> 8u) / 255.0;
    return saturate(mix(colour, rgb_of(tint), f32(tint >> 24u) / 255.0) * mix(0.89, 1.09, intensity));
}

// The twin of `Clip::keeps` in the core, but for the limits.
fn is_kept(offset: vec3f) -> bool {
    var is_inside = frame.edge_count == 0u;
    for (var index = 0u; index < frame.edge_count; index++) {
        let edge = frame.edges[index] - offset.xyxy;
        let rises = edge.w > 0.0;
        if (edge.y > 0.0) != rises && (edge.x * edge.w > edge.y * edge.z) == rises {
            is_inside = !is_inside;
        }
    }
    return (is_inside && all(offset >= frame.shape_min) && all(offset <= frame.shape_max)) != (frame.keeps_outside != 0u);
}

fn is_shown(page: Page, texel: vec4u, offset: vec3f) -> bool {
    let kind = texel.y & 255u;
    let hidden = (frame.hidden_classes[kind >> 7u][(kind >> 5u) & 3u] >> (kind & 31u)) & 1u;
    let withheld = (texel.z & 256u) != 0u && !has(SHOW_WITHHELD);
    let filtered = ((texel.z & 255u) << 8u) | (texel.w & 255u);
    var inside = 0.0;
    for (var cut = 0u; cut < frame.cut_count; cut++) {
        inside = min(inside, dot(frame.cuts[cut], vec4f(offset, 1.0)));
    }
    return hidden == 0u && !withheld && inside == 0.0
        && filtered >= (page.row.z & 65535u) && filtered <= (page.row.z >> 16u)
        && all(offset >= frame.limits_min) && all(offset <= frame.limits_max) && is_kept(offset);
}

fn bent(offset: vec3f) -> vec3f {
    if !has(BENT) {
        return offset;
    }
    let at = offset - frame.bend_centre;
    let squares = at.xxy * at.xyy;
    return offset + frame.bend[0] * squares + frame.bend[1] * (squares * at.x)
        + frame.bend[2] * vec3f(squares.z * at.y, at.xy * at.z);
}

// A disc on a surface, a rod on a wire, or a ball. Its radii are in metres.
struct Spheroid {
    axis: vec3f,
    across: f32,
    along: f32,
}

// `thinned` is the spacing that the rule leaves around the point.
fn spheroid_of(page: Page, point: u32, thinned: f32) -> Spheroid {
    let shape = textureLoad(shapes, vec2u(point, page.row.x), 0).x;
    let by_block = CLOSING_RADIUS * page.steps.w;
    let least = thinned * select(OPEN_RADIUS, CLOSING_RADIUS, has(CLOSE_GAPS));
    if shape == UNFITTED || (page.row.w & HAS_SHAPES) == 0u {
        let radius = max(least, select(OPEN_RADIUS * page.steps.w, by_block, has(CLOSE_GAPS)));
        return Spheroid(vec3f(0.0, 0.0, 1.0), radius, radius);
    }
    let across = exp2(f32((shape >> 16u) & 255u) / 8.0 - 18.0);
    let ratio = exp2(f32((shape >> 12u) & 15u) / 2.0 - 4.0);
    var radii = across * vec2f(1.0, ratio);
    if ((shape >> 24u) & 1u) != 0u {
        radii *= min(MOST_PROVISIONAL * by_block / max(radii.x, radii.y), 1.0);
    }
    let square = vec2f((vec2u(shape) >> vec2u(6u, 0u)) & vec2u(63u)) / 31.0 - 1.0;
    let flat = vec2f(square.x + square.y, square.x - square.y) / 2.0;
    // Exaggeration makes a rod steeper and longer, and a surface steeper and larger.
    let tall = frame.exaggeration;
    let axis = normalize(vec3f(flat, 1.0 - abs(flat.x) - abs(flat.y)))
        * select(vec3f(tall, tall, 1.0), vec3f(1.0, 1.0, tall), ratio > 1.0);
    radii *= vec2f(select(1.0, sqrt(length(axis)), ratio <= 0.5), select(1.0, length(axis), ratio > 1.0));
    radii = max(radii, least * vec2f(1.0, clamp(ratio, LEAST_THICKNESS, 1.0)));
    return Spheroid(normalize(axis), radii.x, radii.y);
}

// The covariance of a spheroid's extent in two directions.
fn extent(spheroid: Spheroid, a: vec3f, b: vec3f) -> f32 {
    let across = spheroid.across * spheroid.across;
    let more = spheroid.along * spheroid.along - across;
    return across * dot(a, b) + more * dot(a, spheroid.axis) * dot(b, spheroid.axis);
}

// Each point is one triangle round its outline: half the vertices of a quad.
@vertex
fn splat(@builtin(vertex_index) vertex: u32, page: Page) -> Splat {
    var out: Splat;
    out.position = vec4f(2.0, 2.0, 2.0, 1.0);
    let point = vertex / 3u;
    if point >= page.row.y {
        return out;
    }
    let texel = textureLoad(sheet, vec2u(point, page.row.x), 0);
    // Both terms are whole numbers under 2^24, so the difference is exact and nothing jitters.
    let steps = vec3f(texel.xyz >> vec3u(8u, 8u, 9u)) - page.anchor.xyz;
    let offset = steps * page.steps.xyz + page.anchor_offset.xyz;

    var away = frame.chooser_distance;
    if away == 0.0 {
        away = max(distance(offset, frame.chooser_eye), 1e-6);
    }
    var margin = frame.threshold - log2(away) - (page.anchor.w + page.anchor_offset.w * f32(texel.x & 255u));
    var thinned = frame.spacing * away;
    if has(DISCRETE) {
        margin = FADE;
        thinned = 0.0;
    }
    let clip = frame.clip_from_offset * vec4f(bent(offset), 1.0);
    if margin <= 0.0 || clip.w <= 0.0 || !is_shown(page, texel, offset) {
        return out;
    }
    if has(FROZEN) {
        let chosen = frame.chooser_from_offset * vec4f(offset, 1.0);
        if max(abs(chosen.x), abs(chosen.y)) > chosen.w {
            return out;
        }
    }

    // The pixels to the right and up, and the depth, that a step of a metre makes here.
    let centre = clip.xy / clip.w;
    let rows = transpose(frame.clip_from_offset);
    let right = (rows[0].xyz - centre.x * rows[3].xyz) * frame.size.x / (2.0 * clip.w);
    let up = (rows[1].xyz - centre.y * rows[3].xyz) * frame.size.y / (2.0 * clip.w);
    let ahead = rows[2].xyz;
    let pixels_per_metre = length(ahead) / (frame.pixel * clip.w);

    var spheroid = spheroid_of(page, point, thinned);
    let radii = vec2f(spheroid.across, spheroid.along) * frame.point_size * pixels_per_metre;
    let capped = radii * min(frame.largest_radius / max(max(radii.x, radii.y), 1e-9), 1.0);
    spheroid.across = max(capped.x, frame.smallest_radius) / pixels_per_metre;
    spheroid.along = max(capped.y, frame.smallest_radius) / pixels_per_metre;

    // Cholesky's factor of the extents takes the unit disc to the outline, and to the depth of the plane through it.
    let xx = sqrt(extent(spheroid, right, right));
    let yx = extent(spheroid, up, right) / xx;
    let yy = sqrt(max(extent(spheroid, up, up) - yx * yx, 1e-6));
    let zx = extent(spheroid, ahead, right) / xx;
    let zy = (extent(spheroid, ahead, up) - zx * yx) / yy;

    let corner = vertex - 3u * point;
    let disc = select(vec2f(select(-1.7321, 1.7321, corner == 1u), -1.0), vec2f(0.0, 2.0), corner == 2u);
    let grown = sqrt(min(margin / FADE, 1.0) * page.look.z);
    let reach = disc * grown;
    let pixels = vec2f(xx * reach.x, yx * reach.x + yy * reach.y) + frame.jitter;
    out.position = vec4f(centre + pixels * 2.0 / frame.size, UNCLIPPED, 1.0);
    out.disc = vec3f(disc, page.look.w);
    out.colour = vec4f(colour_of(page, texel), sqrt(xx * yy));
    let bulge = grown * spheroid.across * length(ahead);
    let setback = select(0.0, UNCOLOURED_SETBACK * bulge, (page.row.w & HAS_COLOURS) == 0u);
    out.depth = vec2f(clip.z + zx * reach.x + zy * reach.y + setback, bulge);
    return out;
}

struct Sample {
    // Colour and radius, and the bits of the depth: WebGL2 can read neither a depth buffer nor, everywhere, a float.
    @location(0) colour_and_depth: vec2u,
    @builtin(frag_depth) nearness: f32,
}

@fragment
fn shade(in: Splat) -> Sample {
    let off_centre = dot(in.disc.xy, in.disc.xy);
    if off_centre > 1.0 || in.disc.z * (in.position.x - frame.swipe_at) < 0.0 {
        discard;
    }
    // The disc bulges toward the eye. Where discs overlap the nearest centre then wins, so a surface
    // becomes a mosaic of cells and not a heap of blobs.
    let nearness = nearness_at(in.depth.x + in.depth.y * off_centre);
    let colour = packed(vec4f(in.colour.rgb, max(floor(in.colour.a * RADIUS_STEPS), 1.0) / 255.0));
    return Sample(vec2u(colour, bitcast<u32>(in.depth.x)), nearness);
}
