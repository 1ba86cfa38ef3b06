// Whether a solved system can be trusted. A small residual does not say so: a system may be all but singular,
// by its nature or through an unlucky arrangement of nodes, and then turns small errors into large ones.
//
// The test is the response to a random source of size 1. Where the system is sound, that is smaller than the
// response to a uniform one, about the square of the domain's size.
import { largestMagnitude } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { formatPoint } from '../core/format.js';
import { seededRandom } from '../core/random.js';
import type { Task } from '../core/task.js';
import type { CheckedEquations } from './checked.js';

/** Over the square of the domain's diagonal. */
const [NOTABLE_RESPONSE, SINGULAR_RESPONSE] = [3, 1e7];

const PROBE = { tolerance: 1e-4, retriedAbove: 1e-3, stage: 'stability' };

export async function checkStability(
  system: CheckedEquations,
  iterations: number,
  task: Task,
): Promise<void> {
  const random = seededRandom(1);
  const source = system.rowSizes.map((size) => (random() < 0.5 ? -size : size));
  const { x, report } = await system.solver.solve(source, task, {
    ...PROBE,
    trialIterations: 200 + 2 * iterations,
  });
  const size = largestMagnitude(x) / system.diagonal ** 2;

  const causes =
    'The conditions may leave a level or a rigid motion free, the problem may be at a resonance, or the nodes may be clumped';
  if (size > SINGULAR_RESPONSE)
    throw new MeshfreeError(
      'singular-system',
      `The system is singular, so its solution is arbitrary. ${causes}.`,
      { value: size },
    );
  if (!report.converged && report.residual > PROBE.retriedAbove) {
    task.warnings.push(
      `The system seems singular: it has a solution for these data, but not for others. ${causes}.`,
    );
  } else if (size > NOTABLE_RESPONSE) {
    const peak = largestMagnitude(x);
    const point = system.placeOf(x.findIndex((value) => Math.abs(value) === peak));
    const isLocal = x.filter((value) => Math.abs(value) > 0.3 * peak).length < 0.02 * x.length;
    const cause = isLocal
      ? `The nodes near ${formatPoint(point)} are badly placed for these stencils. Try another seed, more even nodes or larger stencils`
      : causes;
    task.warnings.push(
      `The system is ${isLocal ? 'unstable' : 'nearly singular'}: it responds to a random source ${Number(size.toPrecision(1))} times as strongly as its size suggests, and amplifies errors alike. ${cause}.`,
    );
  }
}
