// What a cloud in a map and one in a 3-D scene have in common. Their words are those of <clod-viewer>.

import type { Appearance, ErrorCode, Legend, PickedPoint, Site, Stats } from '../clod-viewer.js';

export interface GuestOptions {
  /** The address of a site, or of any other dataset that `<clod-viewer>` takes. */
  src: string;
  /** The most points drawn. Without it, detail follows the frame rate. */
  pointBudget?: number | null;
  /** `background` only tells what the colours should stand out from. */
  appearance?: Partial<Appearance>;
  /** Headers for every request to the dataset, such as `Authorization`. */
  headers?: Record<string, string>;
  /** `use-credentials` sends cookies to a dataset on another origin. */
  crossOrigin?: string | null;
}

/** The `detail` of each event. */
export interface GuestEventDetails {
  /** The first picture has been drawn. */
  load: null;
  /** `loaded` of the `total` points that this view wants are there. */
  progress: { loaded: number; total: number };
  /** With the code `crs`, the dataset has no place on Earth. */
  error: { message: string; code: ErrorCode | 'crs' };
  /** `site` has changed: it was opened, or rebuilt. */
  'site-change': null;
  'appearance-change': null;
}

export interface GuestCloud {
  /** Null until the dataset has opened. */
  readonly site: Site | null;
  /** Reads as a frozen whole. Assign any of its members to change those; an undefined one goes back to its default. */
  get appearance(): Readonly<Appearance>;
  set appearance(changes: Partial<Appearance> | null | undefined);
  readonly legend: Legend | null;
  headers: Record<string, string>;
  /** Resolves when all that this view wants is loaded and drawn. Rejects if it cannot be. */
  settled(): Promise<void>;
  stats(): Promise<Stats>;
  /** The stored point at a CSS pixel of the view, counted from its top left corner, with all its columns. */
  pick(x: number, y: number): Promise<PickedPoint | null>;
  /** Tries again at once whatever has failed or is waiting. */
  retry(): void;
}
