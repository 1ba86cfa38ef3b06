// Local Hermite stencils: symmetric collocation about each node, with the equation and the conditions among its data.
import { monomialCount } from '../backend/monomials.js';
import { largestMagnitude } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import { checkInteger } from '../core/validate.js';
import { cpuReport } from '../field/cpuReport.js';
import { Box } from '../geometry/box.js';
import { distanceBetween } from '../geometry/vector.js';
import { Elimination } from '../linalg/dense/elimination.js';
import { RowWriter } from '../linalg/sparse.js';
import { NodalFields } from '../pde/nodalFields.js';
import { Site as Survey } from '../pde/site.js';
import type { Context, Outcome, Strategy } from './context.js';
import { flattened } from './expansionField.js';
import { type Basis, checkBasis, checkDegree, requireSmoothness } from './kernels.js';
import type { CollocationOptions } from './options.js';
import { checkSites } from './sites.js';
import { balanced, gainAt, type Row, sumOfTerms, TrialSpace, VALUE } from './space.js';
import { solveSparse } from './systems.js';
import { requireLinear, rowsOf, type Target } from './target.js';

/** ε times a stencil's radius. */
const SHAPE = 0.5;

/** The weights of some functionals that give another. */
function weightsFor(wanted: Row, data: Row[], basis: Basis, degree: number, dimension: number): Float64Array {
  const place = wanted.point.slice(0, dimension);
  const radius = Math.max(...data.map(({ point }) => distanceBetween(point, wanted.point)));
  const frame = new Box(
    place.map((x) => x - radius),
    place.map((x) => x + radius),
  );
  const centres = data.map(({ point, derivatives }) => ({
    point,
    epsilon: basis.epsilon ?? SHAPE / radius,
    derivatives: balanced(derivatives, radius),
  }));
  const space = new TrialSpace(frame, basis, centres, degree);
  const { size } = space;
  const matrix = new Float64Array(size * size);
  for (let k = 0; k < size; k++) {
    const out = matrix.subarray(k * size, (k + 1) * size);
    if (k < data.length) space.row(centres[k], out);
    else space.moment(k - data.length, out);
  }
  const [weights, elimination] = [space.row(wanted), new Elimination(matrix, size, size)];
  const exact = weights.slice(data.length);
  elimination.reduce(weights);
  elimination.substitute(weights);
  // Polynomials that the nodes do not determine do no harm, as long as the weights are exact for them.
  const miss = largestMagnitude(exact.map((value, k) => sumOfTerms(space.moment(k), weights).sum - value));
  if (!(miss <= 1e-6 * gainAt(wanted.derivatives, radius)))
    throw new MeshfreeError(
      'degenerate-nodes',
      `The stencil at ${formatPoint(place)} is singular. Raise stencilSize or epsilon, or lower the degree.`,
      { value: place },
    );
  return Float64Array.from(data, ({ derivatives }, k) => weights[k] / gainAt(derivatives, radius));
}

async function run(target: Target, options: CollocationOptions, context: Context): Promise<Outcome> {
  const [{ region }, { task, runtime }] = [target, context];
  const { dimension } = region;
  requireLinear(target, 'hermite');
  if (target.order === 0)
    throw new MeshfreeError(
      'unsupported',
      "The method 'hermite' is for equations. For a function, use 'compact'.",
      { value: 'hermite' },
    );
  const basis = requireSmoothness(checkBasis(options.kernel ?? { type: 'polyharmonic', exponent: 7 }), 4);
  const degree = checkDegree(options.degree ?? Math.max(4, basis.degree), basis);
  const least = Math.max(dimension + 2, monomialCount(dimension, Math.max(0, degree)));
  const stencilSize = checkInteger('stencilSize', options.stencilSize ?? Math.ceil(1.6 * least), least, 300);
  const sites = await checkSites(region, options.nodes ?? [200, 2000, 2000][dimension - 1], task);
  target.checkSites?.(sites);
  const [centres, rows] = [sites.map(({ point }) => point), rowsOf(target, sites)];
  const nodes = {
    dimension,
    points: flattened(centres, dimension),
    interiorCount: sites.filter(({ isBoundary }) => !isBoundary).length,
  };
  const survey = await Survey.survey(region, nodes, stencilSize, runtime, task);
  const { cloud } = survey;
  const { neighbours, sizes, capacity } = await cloud.around(
    cloud.positions,
    stencilSize,
    'kd-tree',
    runtime.cpuFor(0),
  );
  const [writer, rhs] = [
    new RowWriter(sites.length, sites.length * capacity),
    new Float64Array(sites.length),
  ];
  const valueAt = (node: number): Row => ({ point: centres[node], derivatives: VALUE, value: 0 });
  const isValue = ({ derivatives }: Row): boolean => derivatives.size === 1 && derivatives.has(0);
  for (const [node, row] of rows.entries()) {
    if (isValue(row)) {
      writer.push(node, 1);
      rhs[node] = row.value / (row.derivatives.get(0) as number);
    } else {
      const near = Array.from(
        cloud.tree.byDistance(row.point, neighbours.subarray(node * capacity, node * capacity + sizes[node]))
          .positions,
        (position) => cloud.nodeAt(position),
      );
      const known = near
        .slice(1, 1 + Math.ceil(near.length / 2))
        .map((other) => rows[other])
        .filter((other) => !isValue(other));
      const weights = weightsFor(row, [...near.map(valueAt), ...known], basis, degree, dimension);
      for (const [k, other] of near.entries()) writer.push(other, weights[k]);
      rhs[node] = known.reduce((rest, { value }, k) => rest - weights[near.length + k] * value, row.value);
    }
    writer.endRow();
    await task.checkpoint((0.9 * node) / sites.length);
  }
  const values = await solveSparse(writer.finish(sites.length), rhs, nodes, context);
  context.history.push({ centres: nodes.points, indicator: NaN, condition: NaN });
  const { form } = new NodalFields(survey, Math.max(4, degree), runtime).field(values, cpuReport(task, true));
  return { expansions: [], form, centres, sites: sites.length, stop: 'fixed' };
}

export const hermite: Strategy = { keys: ['nodes', 'kernel', 'degree', 'stencilSize'], run };
