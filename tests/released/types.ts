// `tsc` fails here if a program that was written for the released element's types no longer compiles.

import type * as Today from '../../www/clod-viewer.js';
import type * as Released from './clod-viewer.js';

export const element = (today: Today.ClodViewer): Released.ClodViewer => today;
export const events = (today: Today.ClodViewerEventMap): Released.ClodViewerEventMap => today;
export const camera = (released: Released.Camera): Today.Camera => released;
export const appearance = (released: Released.Appearance): Partial<Today.Appearance> => released;
