import { resolveEngine } from '../backend/engine.js';
import { MeshfreeError } from '../core/errors.js';
import type { PointFunction } from '../core/sample.js';
import { TASK_KEYS, Task } from '../core/task.js';
import { checkKeys, invalid } from '../core/validate.js';
import { asRegion, type Domain } from '../geometry/domain.js';
import { Sphere } from '../geometry/sphere.js';
import { buildChebyshev, checkResolution, RESOLUTION_KEYS } from './buildChebyshev.js';
import type { ApproximateOptions, ApproximationReport, Field } from './field.js';
import { blendOf } from './form.js';
import { functionSource, programFor } from './functionSource.js';
import { PatchField } from './patchField.js';

/**
 * A field that matches `f`, which is called only inside the domain. Out of budget, the result is the best so
 * far, with `report.converged` false.
 */
export async function approximate(
  f: PointFunction,
  domain: Domain,
  options: ApproximateOptions = {},
): Promise<Field<ApproximationReport>> {
  if (typeof f !== 'function')
    throw invalid('The first argument of approximate', 'a function of the coordinates', f);
  const region = asRegion(domain);
  if (region instanceof Sphere)
    throw new MeshfreeError('unsupported', 'On a sphere(), sample the function and call interpolate().', {
      value: domain,
    });
  checkKeys('the options of approximate', options, [...RESOLUTION_KEYS, 'engine', ...TASK_KEYS]);
  const task = new Task(options);
  const runtime = await resolveEngine(options.engine, task);
  const settings = checkResolution(options, region, runtime);
  const { patchwork, report } = await buildChebyshev(
    region,
    functionSource(f, region.dimension, programFor(f, region)),
    undefined,
    settings,
    runtime,
    task,
  );
  return new PatchField(
    { region, form: blendOf(patchwork), engine: runtime, tolerance: settings.tolerance },
    report,
  );
}
