// Shows how points are chosen: the outlines of the blocks in use, and the frozen view from outside.

import { boxEdges, edgesBetween } from './overlay.js';

/** @import { Shell } from './shell.js' */

const LEVEL_COLORS = ['#ff8fa3', '#ffd166', '#8ce99a', '#74d4ec', '#b7a6ff', '#ffffff'];

/** @param {Shell} shell */
export function show({ viewer, work, overlay, signal }) {
  overlay.add((pen) => {
    const blocks = work.showsBlocks ? viewer.blocks() : [];
    for (const level of new Set(blocks.map((block) => block.level))) {
      const edges = blocks.filter((block) => block.level === level).flatMap((block) => boxEdges(block.bounds));
      pen.lines(edges, { color: `${LEVEL_COLORS[level % LEVEL_COLORS.length]}b0`, width: 1, halo: false });
    }
    const frustum = viewer.frustum();
    if (!frustum) return;
    pen.lines(edgesBetween(frustum.near, frustum.far), { color: '#fff', width: 1.5 });
    pen.dot(frustum.eye, '#fff', 4.5);
    pen.label(frustum.eye, 'Frozen camera');
  }, signal);
}

/**
 * Freezes the choice of points and steps aside to look at it, or goes back.
 * @param {Shell} shell
 * @param {boolean} isOutside
 */
export function lookFromOutside(shell, isOutside) {
  const { viewer, work } = shell;
  const { position, target } = viewer.camera;
  if (isOutside) {
    work.frozenAt = viewer.camera;
    viewer.frozen = true;
    const distance = 3.5 * Math.hypot(...shell.offset(position, target));
    viewer.flyTo({ target, distance, heading: viewer.view.heading - 60, pitch: -35 });
  } else {
    viewer.frozen = false;
    if (work.frozenAt) viewer.flyTo(work.frozenAt);
  }
}
