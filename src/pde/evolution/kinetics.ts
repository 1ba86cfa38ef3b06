// The pointwise, nonlinear terms of all species.
import { largestMagnitude, ranges } from '../../core/arrays.js';
import { compileFormula, type Formula, variablesIn } from '../../core/formula.js';
import { COLUMN_LENGTH, compileForColumns } from '../../core/formulaColumns.js';
import { invalid } from '../../core/validate.js';
import type { Positions } from '../../linalg/ordering.js';
import { RowWriter } from '../../linalg/sparse.js';
import type { SemiDiscrete } from '../../time/system.js';
import { differentiateExpression } from '../jets.js';
import { dependsOnTime } from './clock.js';
import type { Evolution, Species } from './problem.js';

/** Of the blocks, three coordinates and the time. */
type Rate = (variables: Float64Array) => number;

function rateOf(
  kinetics: NonNullable<Species['kinetics']>,
  { species, isList, blockCount, region: { dimension } }: Evolution,
): Rate {
  if (typeof kinetics !== 'function') return compileFormula(kinetics);
  const call = kinetics as (...args: unknown[]) => unknown;
  const values = species.map(() => 0);
  return (variables) => {
    for (let k = 0; k < values.length; k++) values[k] = variables[species[k].block];
    const u = isList ? values : values[0];
    const x = variables[blockCount];
    const y = variables[blockCount + 1];
    const time = variables[blockCount + 3];
    const rate =
      dimension === 1
        ? call(u, x, time)
        : dimension === 2
          ? call(u, x, y, time)
          : call(u, x, y, variables[blockCount + 2], time);
    if (typeof rate === 'number') return rate;
    throw invalid('The result of kinetics', 'a number', rate);
  };
}

export function kineticsDependOnTime(
  { species, isList, blockCount, region }: Evolution,
  nodes: Positions,
): boolean {
  const trial = isList ? species.map(() => 1) : 1;
  return species.some(({ kinetics = 0 }) =>
    typeof kinetics === 'function'
      ? kinetics.length > region.dimension + 1 ||
        dependsOnTime(
          (...rest: unknown[]) => (kinetics as (...args: unknown[]) => unknown)(trial, ...rest),
          nodes,
          0,
        )
      : variablesIn(kinetics).includes(blockCount + 3),
  );
}

type Addition = (sums: Float64Array, time: number, x: Float64Array) => void;

/** Many nodes at a time, which is several times as fast as one by one. */
function additionOfFormulas(
  formulas: (Formula | undefined)[],
  { dimension, points }: Positions,
  isFixed: Uint8Array,
): Addition {
  const count = points.length / dimension;
  const rates = formulas.map((formula) => (formula === undefined ? undefined : compileForColumns(formula)));
  const coordinates = [0, 1, 2].map((axis) =>
    new Float64Array(count).map((_, node) => (axis < dimension ? points[node * dimension + axis] : 0)),
  );
  const times = new Float64Array(COLUMN_LENGTH);
  return (sums, time, x) => {
    times.fill(time);
    for (const [first, last] of ranges(count, COLUMN_LENGTH)) {
      const variables = [
        ...rates.map((_, block) => x.subarray(block * count + first, block * count + last)),
        ...coordinates.map((along) => along.subarray(first, last)),
        times,
      ];
      for (let block = 0; block < rates.length; block++) {
        const found = rates[block]?.(variables, last - first);
        for (let i = 0, at = block * count + first; found && i < last - first; i++, at++)
          if (!isFixed[at]) sums[at] += found[i];
      }
    }
  };
}

export function kineticsOf(
  evolution: Evolution,
  { dimension, points }: Positions,
  fixed: Int32Array,
  length: number,
): SemiDiscrete['kinetics'] {
  const { species, blockCount } = evolution;
  const count = points.length / dimension;
  const byBlock = species.flatMap(({ kinetics, isWave }) => (isWave ? [undefined, kinetics] : [kinetics]));
  if (byBlock.every((kinetics) => kinetics === undefined)) return undefined;
  const rates = byBlock.map((kinetics) => (kinetics === undefined ? undefined : rateOf(kinetics, evolution)));
  const isFixed = new Uint8Array(length);
  for (const entry of fixed) isFixed[entry] = 1;
  const variables = new Float64Array(blockCount + 4);
  const moveTo = (node: number, time: number, x: Float64Array): void => {
    for (let block = 0; block < blockCount; block++) variables[block] = x[block * count + node];
    for (let axis = 0; axis < dimension; axis++)
      variables[blockCount + axis] = points[node * dimension + axis];
    variables[blockCount + 3] = time;
  };
  const addNodeByNode: Addition = (sums, time, x) => {
    for (let node = 0; node < count; node++) {
      moveTo(node, time, x);
      for (let block = 0; block < blockCount; block++) {
        const rate = rates[block];
        if (rate && !isFixed[block * count + node]) sums[block * count + node] += rate(variables);
      }
    }
  };
  const formulas = byBlock.some((kinetics) => typeof kinetics === 'function')
    ? undefined
    : (byBlock as (Formula | undefined)[]);
  return {
    formulas,
    addTo: formulas ? additionOfFormulas(formulas, { dimension, points }, isFixed) : addNodeByNode,
    async jacobian(time, x) {
      const writer = new RowWriter(length, count * blockCount ** 2);
      const sizes = rates.map((_, block) => largestMagnitude(x, block * count, (block + 1) * count));
      const typical = Float64Array.from(sizes, (size) => size || Math.max(...sizes) || 1);
      for (let row = 0; row < length; row++) {
        const rate = isFixed[row] ? undefined : rates[Math.floor(row / count)];
        if (rate) {
          moveTo(row % count, time, x);
          const slopes = differentiateExpression(
            () => [rate(variables)],
            variables.subarray(0, blockCount),
            typical,
          );
          for (const [block, slope] of slopes.entries())
            if (slope) writer.push(block * count + (row % count), slope);
        }
        writer.endRow();
      }
      return writer.finish(length);
    },
  };
}
