import type { BufferGeometry, Camera, Material, Object3DEventMap, Plane } from 'three';
import { Mesh } from 'three';

import type { Position } from '../clod-viewer.js';
import type { GuestCloud, GuestEventDetails, GuestOptions } from './guest.js';

/** Points that several clouds share, so that all are about as dense on the screen. */
export class PointBudget {
  constructor(points: number);
  points: number;
}

export interface ClodPointsOptions extends Omit<GuestOptions, 'pointBudget'> {
  pointBudget?: number | PointBudget | null;
}

export type ClodPointsEventMap = Object3DEventMap & {
  [Type in keyof GuestEventDetails]: { detail: GuestEventDetails[Type] };
} & {
  /** The picture has changed. A scene that is only rendered on demand should be rendered now. */
  change: { detail: null };
};

export interface ClodPoints extends GuestCloud {}

/** A point cloud in a scene of a `WebGLRenderer`. Its local coordinates are those of the dataset, with z up. */
export class ClodPoints extends Mesh<BufferGeometry, Material, ClodPointsEventMap> {
  constructor(options: ClodPointsOptions);
  readonly isClodPoints: true;
  pointBudget: number | PointBudget | null;
  /** In world space. They cut this cloud alone, beside those of the renderer. */
  clippingPlanes: Plane[] | null;
  /** The camera that chooses the points, where several render the scene. With null, the one whose viewport is most like the canvas. */
  camera: Camera | null;
  /**
   * Once the dataset has opened, which may wait for the line, sets the transform so that a position of it lies at the parent's origin, in metres and
   * with its z along `up`. Without a position, that is the middle of its foot.
   */
  placeAtOrigin(position?: Position): Promise<this>;
  /** Frees its memory, its workers and all that it has on the GPU. */
  dispose(): void;
}
