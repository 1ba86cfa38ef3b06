import type { Engine } from '../backend/engine.js';
import type { TaskOptions } from '../core/task.js';
import { copyFinite, invalid } from '../core/validate.js';
import type { Field } from '../field/field.js';
import type { Region } from '../geometry/domain.js';
import type { SetupOptions } from '../pde/solveOptions.js';
import { type CompositeGrid, Grid } from './grid/compositeGrid.js';

export const SCHWARZ_METHODS = ['nks', 'snk', 'snk2', 'alternating', 'raspen'] as const;
export type SchwarzMethod = (typeof SCHWARZ_METHODS)[number];

export interface PatchOptions {
  /** So many along each axis, or those of a field on the same box. They are then not refined. */
  patches?: readonly number[] | Field;
  /** Nodes along each axis of a patch or an interval. */
  size?: number;
  /** How far a patch reaches past its zone, as a share of the zone's width. The default is 0.1. */
  overlap?: number;
  engine?: Engine;
}

export interface SpectralOptions extends PatchOptions, TaskOptions, Pick<SetupOptions, 'initial' | 'newton'> {
  /** The default is 'intervals' in 1D, and 'snk' in 2D. */
  method?: 'intervals' | SchwarzMethod;
  /** For the error, relative to each unknown's largest value. The default is 1e-10. */
  tolerance?: number;
  /** The budget for that. The default is 20,000 in 1D and 60,000 in 2D. */
  maxNodes?: number;
  /** For 'intervals': places where the data jump, or have a narrow feature. */
  breaks?: ArrayLike<number>;
  /** For 'intervals': a grid that takes their place. */
  grid?: CompositeGrid;
  /** For 'snk2' and 'raspen': `size` on the coarse level. The default is half of it, and at least 9. */
  coarseSize?: number;
}

/** The user's, or those of the user's grid. */
export function checkBreaks(
  { breaks = [], grid }: Pick<SpectralOptions, 'breaks' | 'grid'>,
  region: Region,
): number[] {
  const places = Array.from(copyFinite('breaks', breaks));
  const outside = places.find((x) => x < region.lower[0] || x > region.upper[0]);
  if (outside !== undefined) throw invalid('Each of the breaks', 'in the domain', outside);
  if (grid && places.length > 0) throw invalid('With a grid, breaks', 'left out', breaks);
  return grid instanceof Grid ? grid.breaks : places;
}
