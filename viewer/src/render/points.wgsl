// Draws the points. `Page` is the twin of `PageDraw` in uniforms.rs, and splats.rs lays out a texel.
// The scene module repeats the rule and the radius, for picking and counting.

const FROM_RGB = 0u;
const FROM_HEIGHT = 2u;
const FROM_CLOD = 3u;
const FROM_CLASS = 4u;

// The colour of a value that is no number, or not here yet.
const UNKNOWN = vec3f(0.45);

// The twin of `FADE` in the core.
const FADE = 0.2;

@group(0) @binding(1) var palette: texture_2d<f32>;
@group(1) @binding(0) var sheet: texture_2d<u32>;

struct Page {
    // xyz: a place in the slice near the eye, in steps. w: the slice's lowest cLoD.
    @location(0) anchor: vec4f,
    // xyz: the offset of that place from the eye. w: one step of cLoD.
    @location(1) anchor_offset: vec4f,
    // xyz: one step in metres. w: the spacing of the finest points here.
    @location(2) steps: vec4f,
    // Palette index = x + y × source. z: how far the slice has grown in. w: its side of the swipe.
    @location(3) look: vec4f,
    // The row in the sheet, the points in it, the ends of the filter's range, and whether it has its colours.
    @location(4) row: vec4u,
}

struct Splat {
    @builtin(position) position: vec4f,
    // xy: the place in the unit disc. z: the side of the swipe.
    @location(0) disc: vec3f,
    // The colour, and the radius in pixels.
    @location(1) colour: vec4f,
    // The depth of the centre, the radius in metres, and w.
    @location(2) depth: vec3f,
}

fn colour_of(page: Page, texel: vec4u) -> vec3f {
    if page.row.w == 0u {
        return UNKNOWN;
    }
    var source = texel.w >> 8u;
    if frame.source == FROM_RGB {
        return vec3f((vec3u(source) >> vec3u(0u, 8u, 16u)) & vec3u(255u)) / 255.0;
    } else if frame.source == FROM_HEIGHT {
        source = texel.z >> 9u;
    } else if frame.source == FROM_CLOD {
        source = texel.x & 255u;
    } else if frame.source == FROM_CLASS {
        source = texel.y & 255u;
    } else if source == 0u {
        return UNKNOWN;
    }
    let index = clamp(page.look.x + page.look.y * f32(source) + 0.5, 0.0, 255.0);
    return textureLoad(palette, vec2u(u32(index), 0u), 0).rgb;
}

fn is_shown(page: Page, texel: vec4u, offset: vec3f) -> bool {
    let kind = texel.y & 255u;
    let hidden = (frame.hidden_classes[kind >> 7u][(kind >> 5u) & 3u] >> (kind & 31u)) & 1u;
    let withheld = (texel.z & 256u) != 0u && (frame.flags & SHOW_WITHHELD) == 0u;
    let filtered = ((texel.z & 255u) << 8u) | (texel.w & 255u);
    return hidden == 0u && !withheld
        && filtered >= (page.row.z & 65535u) && filtered <= (page.row.z >> 16u)
        && all(offset >= frame.clip_min) && all(offset <= frame.clip_max);
}

// Each point is one triangle round its disc: half the vertices of a quad.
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
    var spacing = max(frame.spacing * away, page.steps.w);
    if (frame.flags & DISCRETE) != 0u {
        margin = FADE;
        spacing = page.steps.w;
    }
    let clip = frame.clip_from_offset * vec4f(offset, 1.0);
    if margin <= 0.0 || clip.w <= 0.0 || !is_shown(page, texel, offset) {
        return out;
    }
    if (frame.flags & FROZEN) != 0u {
        let chosen = frame.chooser_from_offset * vec4f(offset, 1.0);
        if max(abs(chosen.x), abs(chosen.y)) > chosen.w {
            return out;
        }
    }

    let pixel = frame.pixel * clip.w;
    let grown = sqrt(min(margin / FADE, 1.0) * page.look.z);
    let full_radius = clamp(frame.radius * spacing / pixel, frame.smallest_radius, frame.largest_radius);
    let radius = full_radius * grown;
    let corner = vertex - 3u * point;
    let disc = select(vec2f(select(-1.7321, 1.7321, corner == 1u), -1.0), vec2f(0.0, 2.0), corner == 2u);
    out.position = vec4f(clip.xy / clip.w + disc * radius * 2.0 / frame.size, 0.5, 1.0);
    out.disc = vec3f(disc, page.look.w);
    out.colour = vec4f(colour_of(page, texel), full_radius);
    out.depth = vec3f(clip.z, radius * pixel, clip.w);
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
    let depth = in.depth.x + in.depth.y * off_centre;
    var nearness = 1e-5 / max(depth, 1e-5);
    if (frame.flags & ORTHOGRAPHIC) != 0u {
        nearness = 0.5 - 0.5 * depth / (abs(depth) + 100.0 * in.depth.z);
    }
    let bytes = vec4u(vec4f(in.colour.rgb * 255.0 + 0.5, clamp(in.colour.a * RADIUS_STEPS, 1.0, 255.0)));
    let packed = bytes.r | (bytes.g << 8u) | (bytes.b << 16u) | (bytes.a << 24u);
    return Sample(vec2u(packed, bitcast<u32>(in.depth.x)), nearness);
}
