// A narrow source or start puts the wrong amount into a run, and diffusion then smooths away every sign of it.
import { largestMagnitude } from '../../core/arrays.js';
import { formatPoint } from '../../core/format.js';
import { checkedFunction, type PointFunction, pointOf } from '../../core/sample.js';
import { Sphere } from '../../geometry/sphere.js';
import { aliasingOf } from '../aliasing.js';
import type { Evolution, InitialValues } from './problem.js';
import type { Space } from './space.js';

/** Of the data's whole amount. */
const NOTABLE_SHARE = 0.05;

function warningsOf(
  name: string,
  f: PointFunction,
  hasLevel: boolean,
  { region }: Evolution,
  { tree, spacings }: Space,
): string[] {
  const { points, dimension } = tree;
  const found = aliasingOf(f, region, points, spacings);
  if (!found) return [];
  const { values, lacking } = found;
  const level = hasLevel ? values.slice().sort()[values.length >> 1] : 0;
  let [missed, whole] = [0, 0];
  for (const [position, spacing] of spacings.entries()) {
    const volume = spacing ** (region instanceof Sphere ? 2 : dimension);
    missed += volume * lacking[position];
    whole += volume * Math.abs(values[position] + lacking[position] - level);
  }
  if (!(Math.abs(missed) > NOTABLE_SHARE * whole)) return [];
  const peak = largestMagnitude(lacking);
  const point = pointOf(
    points,
    dimension,
    lacking.findIndex((part) => Math.abs(part) === peak),
  );
  return [
    `${name} is too narrow for the nodes near ${formatPoint(point)}, so the run gets the wrong amount of it. Use more nodes there, or spread it over a few spacings.`,
  ];
}

/** At the clock's time. */
export function narrowSourceWarnings(evolution: Evolution, space: Space): string[] {
  return evolution.species.flatMap(({ given, source }) =>
    typeof given.source === 'function' ? warningsOf('source', source, false, evolution, space) : [],
  );
}

export function narrowStartWarnings(values: InitialValues, evolution: Evolution, space: Space): string[] {
  const { clock, region } = evolution;
  return values.flatMap(({ name, value }) =>
    typeof value === 'function'
      ? warningsOf(name, checkedFunction(name, clock.bind(value), region.dimension), true, evolution, space)
      : [],
  );
}
