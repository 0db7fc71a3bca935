// Paints the base map and the fills of overlays, which are tiles in the ground's grid.
//
// A first pass draws the ground's heights, only for their depth. A second looks up each pixel's place in the tiles,
// so a frame costs the same whatever they show, and a point gets the paint that lies exactly at it.
// www/map/grid.js lays out the texture.

@group(0) @binding(2) var ground: texture_2d<u32>;
@group(0) @binding(3) var ground_depths: texture_2d<u32>;

const HEIGHTS_SIDE = 64u;
const HEIGHTS_ROW = 1u;
const LOOKUP_ROW = 17u;
const TILES_ROW = 32u;
const GRID_SIDE = 1073741824.0;
const ZOOMS = 24u;
// There, a texel is one step.
const LAST_ZOOM = 22u;

// The map reaches at least this many times as far as the eye is high. The twin of that in www/map/sight.js.
const REACH_IN_HEIGHTS = 30.0;

const MAP = 0u;
const FILLS = 1u;

fn word_at(address: u32) -> u32 {
    return textureLoad(ground, vec2u(address % ROW, address / ROW), 0).x;
}

// Of a level of heights: its first node, and the steps between nodes.
fn level_at(level: u32) -> vec3i {
    return bitcast<vec3i>(vec3u(word_at(3u * level), word_at(3u * level + 1u), word_at(3u * level + 2u)));
}

struct Terrain {
    @builtin(position) position: vec4f,
    // The depth, and the place among the nodes of the next finer level.
    @location(0) place: vec3f,
}

@vertex
fn terrain(@builtin(vertex_index) vertex: u32) -> Terrain {
    let cells = HEIGHTS_SIDE - 1u;
    let cell = vertex / 6u;
    let level = cell / (cells * cells);
    let south_west = vec2u(cell % cells, cell / cells % cells);
    let node = south_west + ((vec2u(0x32u, 0x2cu) >> vec2u(vertex % 6u)) & vec2u(1u));
    let own = level_at(level);
    let steps = own.xy + vec2i(node) * own.z;
    let height = bitcast<i32>(word_at((HEIGHTS_ROW + level) * ROW + node.y * HEIGHTS_SIDE + node.x));
    let clip = clip_of(offset_of(vec3i(steps, height)));
    var in_finer = vec2f(0.0);
    if level + 1u < frame.height_levels {
        let finer = level_at(level + 1u);
        in_finer = vec2f(steps - finer.xy) / f32(finer.z);
        // A cell that the finer level covers is left out whole, or each level would fill the picture anew.
        let corner = vec2f(own.xy + vec2i(south_west) * own.z - finer.xy) / f32(finer.z);
        if all(abs(corner - 30.5) < vec2f(28.5)) {
            return Terrain(vec4f(2.0, 2.0, 2.0, 1.0), vec3f(0.0));
        }
    }
    return Terrain(position_of(clip), vec3f(clip.z, in_finer));
}

@fragment
fn terrain_depth(in: Terrain) -> Tested {
    // Levels overlap a little, which covers the cracks between them.
    if all(abs(in.place.yz - 31.5) < vec2f(29.5)) {
        discard;
    }
    return Tested(bitcast<u32>(in.place.x), nearness_at(in.place.x));
}

fn texel_at(start: u32, place: vec2f) -> vec4f {
    let texel = vec2u(clamp(place, vec2f(0.0), vec2f(255.0)));
    let colour = rgba_of(word_at(start + texel.y * 256u + texel.x));
    return vec4f(colour.rgb, 1.0) * colour.a;
}

// The colour of a layer at an offset, from the tile that suits a pixel of some length, or else from one of the next
// two finer ones, or else from any coarser one.
fn paint_at(layer: u32, offset: vec3f, pixel: f32) -> vec4f {
    let steps = bitcast<vec2u>(steps_at(offset));
    let from_middle = length(vec2f(steps) * 2.0 / GRID_SIDE - 1.0);
    let best = u32(clamp(log2(pixel / frame.grid_step.x) + 0.5, 2.0, f32(LAST_ZOOM)));
    for (var turn = 0u; best + turn <= LAST_ZOOM + 2u && from_middle < 1.0; turn++) {
        let shift = select(best + turn - 2u, best - turn, turn <= 2u);
        let tile = steps >> vec2u(shift + 8u);
        let table = LOOKUP_ROW * ROW + (layer * ZOOMS + LAST_ZOOM - shift) * 256u;
        let entry = word_at(table + (tile.y % 16u) * 16u + tile.x % 16u);
        if entry != 0u && entry >> 10u == (tile.x / 16u % 2048u) * 2048u + tile.y / 16u % 2048u {
            let start = TILES_ROW * ROW + (entry % 1024u - 1u) * 65536u;
            let place = vec2f(steps - (tile << vec2u(shift + 8u))) / f32(1u << shift) - 0.5;
            let part = fract(place);
            let south = mix(texel_at(start, place), texel_at(start, place + vec2f(1.0, 0.0)), part.x);
            let north = mix(texel_at(start, place + vec2f(0.0, 1.0)), texel_at(start, place + 1.0), part.x);
            return mix(south, north, part.y) * (1.0 - smoothstep(0.7, 1.0, from_middle));
        }
    }
    return vec4f(0.0);
}

@fragment
fn paint_ground(@builtin(position) position: vec4f) -> @location(0) u32 {
    let point = surface_at(vec2i(position.xy));
    let word = textureLoad(ground_depths, vec2i(position.xy), 0).x;
    let depth = select(bitcast<f32>(word), point.depth, word == 0u);
    if depth == NOTHING {
        return 0u;
    }
    let has_point = point.colour != 0u;
    // Seen at a slant, a pixel of level ground is longer than it is wide. Points may as well be of a slope.
    let stretch = inverseSqrt(max(steepness_at(position.xy), select(0.1, 0.25, has_point)));
    let seen = select(depth, point.depth, has_point);
    var colour = vec4f(0.0);
    if has(HAS_MAP) && (has(DRAPED) || !has_point) {
        let place = offset_behind(position.xy, seen);
        let reach = max(frame.map_reach, REACH_IN_HEIGHTS * abs(offset_of(vec3i(1 << 29u)).z));
        let fade = select(smoothstep(0.4, 1.0, length(place.xy) / reach), 0.0, has(ORTHOGRAPHIC));
        colour = select(frame.map_opacity * (1.0 - fade), 1.0, has_point) * paint_at(MAP, place, stretch * pixel_at(seen));
    }
    if has(HAS_FILLS) {
        let hidden = select(0.0, hiding(point, position.xy, depth), has_point && !has(FILLS_COVER_ALL));
        // Through a gap, a point may lie far behind the ground.
        let is_on_ground = hidden < 0.5 && seen - depth < 40.0 * stretch * pixel_at(depth);
        let place = offset_behind(position.xy, select(depth, seen, is_on_ground));
        colour = over(paint_at(FILLS, place, stretch * pixel_at(depth)) * mix(1.0, DIMMED, hidden), colour);
    }
    return packed(colour);
}
