import { readFile } from 'node:fs/promises';
import { type Engine, resolveEngine } from '../../backend/engine.js';
import { norm } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { Task } from '../../core/task.js';
import { checkKeys, checkTolerance } from '../../core/validate.js';
import type { Field, FieldReport } from '../../field/field.js';
import { asRegion, type Domain } from '../../geometry/domain.js';
import { isSameRegion } from '../../geometry/isSameRegion.js';
import type { Nodes } from '../../geometry/nodes.js';

import { LOOSEST_ACCEPTED } from '../../linalg/refinement.js';
import { residualOf } from '../../linalg/sparse.js';
import { NodalFields } from '../../pde/nodalFields.js';
import { Site } from '../../pde/site.js';
import { pathsIn, readDescription, withFiles } from './folder.js';
import { readMatrix, readVector } from './petscFiles.js';

/** How a solution is checked and made a field. */
export interface ClusterReadOptions {
  /** The most that the recomputed residual may be. The default is 1e-8. */
  tolerance?: number;
  /** The original of a domain made with `implicit`. */
  domain?: Domain;
  engine?: Engine;
}

export interface ClusterReport extends FieldReport {
  /** ‖b − Ax‖ / ‖b‖, recomputed from the files. */
  residual: number;
  /** If our own script solved it. */
  ranks?: number;
  iterations?: number;
}

/** A field with its `nodes`, whose points are interleaved, and one f64 a node in `values`. The arrays are the caller's, and nothing needs freeing. */
export type ClusterSolution = Field<ClusterReport> & { nodes: Nodes; values: Float64Array };

export const READ_KEYS = ['tolerance', 'domain', 'engine'];

/** The field from a folder's solution.petsc, whatever wrote that. It holds no file open, so the folder may then be deleted. */
export async function readClusterSolution(
  folder: string,
  options: ClusterReadOptions = {},
): Promise<ClusterSolution> {
  checkKeys('the options of readClusterSolution', options, READ_KEYS);
  const [paths, task, tolerance] = [
    pathsIn(folder),
    new Task(),
    checkTolerance(options.tolerance ?? LOOSEST_ACCEPTED),
  ];
  const {
    nodes,
    rows,
    unknownOf,
    given,
    stencilSize,
    degree,
    warnings,
    region: saved,
  } = await readDescription(folder);

  const region = options.domain === undefined ? saved : asRegion(options.domain);
  if (!isSameRegion(region, saved))
    throw new MeshfreeError(
      'invalid-argument',
      'The domain is not the one that the problem was assembled on.',
      { value: options.domain },
    );
  const [x, rhs] = await Promise.all(
    [paths.solution, paths.rhs].map((path) => withFiles('read', path, readVector(path, rows))),
  );
  const left = new Float64Array(rows);
  await withFiles(
    'read',
    paths.matrix,
    readMatrix(paths.matrix, rows, (block, first) =>
      left.set(residualOf(block, x, rhs.subarray(first)).residual, first),
    ),
  );
  const residual = norm(left) / (norm(rhs) || 1);
  if (!(residual <= tolerance))
    throw new MeshfreeError(
      'not-converged',
      `${paths.solution} leaves a relative residual of ${residual.toExponential(1)}, and the tolerance is ${tolerance}. Solve again with a smaller -ksp_rtol, or raise the tolerance.`,
      { value: residual },
    );
  const { ranks, iterations } =
    (await readFile(paths.outcome, 'utf8')
      .then(JSON.parse)
      .catch(() => undefined)) ?? {};
  const runtime = await resolveEngine(options.engine);
  const values = given.map((value, node) => (unknownOf[node] < 0 ? value : x[unknownOf[node]]));
  const fields = new NodalFields(
    await Site.survey(region, nodes, stencilSize, runtime, task),
    degree,
    runtime,
  );
  const report: ClusterReport = {
    converged: true,
    residual,
    ranks,
    iterations,
    warnings,
    backend: 'cpu',
    precision: 'double',
    stages: [],
    seconds: task.seconds,
  };
  return Object.assign(fields.field(values, report), {
    nodes: { ...nodes, points: nodes.points.slice() },
    values,
  });
}
