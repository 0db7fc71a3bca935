import type { CustomLayerInterface, CustomRenderMethodInput, Map } from 'maplibre-gl';

import type { PickedPoint } from '../clod-viewer.js';
import type { GuestCloud, GuestEventDetails, GuestOptions } from './guest.js';

export interface ClodLayerOptions extends GuestOptions {
  id: string;
  /** Metres that are added to all heights. `auto` sets the ground on a flat map, and adds nothing on terrain. */
  heightOffset?: number | 'auto';
  /** An EPSG code such as `EPSG:28992`, WKT or a PROJ string, for a dataset that names no CRS or a wrong one. */
  crs?: string | number;
}

export interface PickedPlace extends PickedPoint {
  lngLat: [longitude: number, latitude: number];
}

export interface ClodLayer extends GuestCloud {}

/** A point cloud as a 3-D layer of a MapLibre map. It stays through `setStyle` and a lost context, until `removeLayer`. */
export class ClodLayer extends EventTarget implements CustomLayerInterface {
  constructor(options: ClodLayerOptions);
  readonly id: string;
  readonly type: 'custom';
  readonly renderingMode: '3d';
  pointBudget: number | null;
  heightOffset: number | 'auto';
  /** West, south, east and north, for `map.fitBounds`. Null until `site-change`. */
  readonly bounds: [number, number, number, number] | null;
  /** Also takes the `point` of a map's event. */
  pick(x: number | { x: number; y: number }, y?: number): Promise<PickedPlace | null>;
  /** As `map.removeLayer`, but also while a new style is loading and does not list it yet. */
  remove(): void;

  onAdd(map: Map, gl: WebGL2RenderingContext): void;
  onRemove(map: Map): void;
  render(gl: WebGL2RenderingContext, options: CustomRenderMethodInput): void;

  addEventListener<Type extends keyof GuestEventDetails>(
    type: Type,
    listener: (event: CustomEvent<GuestEventDetails[Type]>) => void,
    options?: boolean | AddEventListenerOptions,
  ): void;
  addEventListener(...parameters: Parameters<EventTarget['addEventListener']>): void;
}
