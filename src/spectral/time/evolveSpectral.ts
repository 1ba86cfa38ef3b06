import { resolveEngine } from '../../backend/engine.js';
import { MeshfreeError } from '../../core/errors.js';
import { Session } from '../../core/session.js';
import { TASK_KEYS, Task, type TaskOptions } from '../../core/task.js';
import { checkInteger, checkKeys, checkPositive, checkTolerance, invalid } from '../../core/validate.js';
import { cpuReport } from '../../field/cpuReport.js';
import type { Field } from '../../field/field.js';
import { PatchField } from '../../field/patchField.js';
import { advanceRun } from '../../pde/evolution/advanceRun.js';
import { checkTime } from '../../pde/evolution/options.js';
import { checkSmoothDiffusion } from '../../pde/pointwise/smoothDiffusion.js';
import { type TimedProblem, timedLawsOf } from '../../pde/pointwise/timedLaws.js';
import type { StepCounts } from '../../time/system.js';
import type { PatchOptions } from '../options.js';
import { checkLayout } from '../schwarz/layout.js';
import { checkConditionsApply, checkFinite } from '../schwarz/solveOnPatches.js';
import { type DomainMap, imageOf } from './mapping.js';
import { PatchesInTime } from './patchesInTime.js';

/** With a `map`, the domain is the image of the box. Equations, conditions and initial values are written in the image. */
export type SpectralEvolution = TimedProblem & { map?: DomainMap };

export interface SpectralRunOptions extends PatchOptions, TaskOptions {
  /** For each step's error, relative to each unknown's largest value. The default is 1e-8. */
  tolerance?: number;
  /** The default is 0. */
  startTime?: number;
  /** The longest step. */
  step?: number;
}

export interface SpectralRunReport extends StepCounts {
  /** The largest so far of the error in space, by estimate. */
  errorEstimate: number;
  patches: number;
  nodes: number;
  warnings: string[];
  /** Spent in `advanceTo`. */
  seconds: number;
}

/** Its calls take effect one after another. */
export interface SpectralRun {
  readonly time: number;
  readonly report: SpectralRunReport;
  /** If it is cancelled or fails, the run is whole at `time`. */
  advanceTo(time: number, options?: TaskOptions): Promise<void>;
  /** On the box, also where there is a map. */
  field(unknown?: number): Promise<Field>;
  /** Over the domain as it is now. */
  integral(unknown?: number): Promise<number>;
  /** Frees what the workers hold. */
  dispose(): void;
}

/** An error in space is worth a warning from so many tolerances on. */
const NOTABLE_TAIL = 100;

/** Stiff time stepping on overlapping Chebyshev patches, by backward differences of orders 1 to 5. */
export async function evolveSpectral(
  problem: SpectralEvolution,
  options: SpectralRunOptions = {},
): Promise<SpectralRun> {
  checkKeys('the problem', problem, ['domain', 'equation', 'boundary', 'initial', 'map']);
  checkKeys('the options of evolveSpectral', options, [
    'patches',
    'size',
    'overlap',
    'tolerance',
    'startTime',
    'step',
    'engine',
    ...TASK_KEYS,
  ]);
  const { map, ...rest } = problem;
  if (map !== undefined && typeof map !== 'function') throw invalid('map', 'a function', map);
  const [task, start, tolerance] = [
    new Task(options),
    checkTime('startTime', options.startTime ?? 0),
    checkTolerance(options.tolerance ?? 1e-8),
  ];
  const step = options.step === undefined ? undefined : checkPositive('step', options.step);
  const laws = timedLawsOf(rest as TimedProblem, start);
  const { region, fieldCount, initial } = laws;
  if (laws.wave)
    throw new MeshfreeError(
      'unsupported',
      'For a wave, use evolve, or give a rate for u and one for ∂u/∂t.',
      { value: problem.equation },
    );
  if (map && laws.conductivities.some(({ isConstant }) => !isConstant))
    throw new MeshfreeError(
      'unsupported',
      'With a map, diffusion must be constant. Give other equations as a rate.',
      { value: problem.equation },
    );
  const [layout, engine] = [checkLayout(options, laws), await resolveEngine(options.engine, task)];
  await checkSmoothDiffusion(laws.conductivities, region, engine);
  const counts = { step: 0, steps: 0, rejectedSteps: 0, iterations: 0, preconditioners: 0 };
  const patches = new PatchesInTime(laws, layout, map, { tolerance, start, step }, counts, engine);
  const { system } = patches;
  const integrator = await task
    .stage('set-up', 'cpu', async () => {
      for (const conditions of laws.conditions) checkConditionsApply(system, conditions);
      const guess = system.join(
        system.grids.map((grid) => {
          const { count, points, length } = grid;
          const image = map && imageOf(grid, map, start);
          return new Float64Array(length).map((_, k) => {
            const [x, y, z] = image
              ? [image[k % count], image[count + (k % count)] ?? 0, 0]
              : points[k % count];
            return initial[Math.floor(k / count)](x, y, z);
          });
        }),
      );
      patches.moveTo(start);
      checkFinite(system, guess);
      return patches.integratorFrom(start, await patches.consistent(start, guess), counts);
    })
    .catch((error: unknown) => {
      patches.close();
      throw error;
    });
  const session = new Session(() => patches.close(), 'run');
  const clock = { seconds: 0 };
  let errorEstimate = 0;
  const warnings = (): string[] =>
    errorEstimate > NOTABLE_TAIL * tolerance
      ? [
          `The patches leave an error of about ${errorEstimate.toExponential(0)} in space. Use more patches or a larger size.`,
        ]
      : [];
  const fieldOf = (values: Float64Array, unknown: number): Field =>
    new PatchField(
      {
        region,
        form: system.forms(values)[checkInteger('unknown', unknown, 0, fieldCount - 1)],
        engine,
        tolerance: Math.max(tolerance, errorEstimate),
      },
      { ...cpuReport(task, warnings().length === 0), warnings: warnings(), seconds: clock.seconds },
    );
  return {
    get time() {
      return integrator.time;
    },
    get report() {
      return {
        ...counts,
        ...clock,
        errorEstimate,
        patches: system.grids.length,
        nodes: system.length / fieldCount,
        warnings: warnings(),
      };
    },
    advanceTo: (time, later) =>
      advanceRun(
        session,
        clock,
        () => integrator.time,
        time,
        later,
        async (checkpoint, own) => {
          engine.throwIfDisposed();
          own.engine = engine;
          patches.horizon = time;
          await integrator.advanceTo(time, checkpoint);
          errorEstimate = Math.max(errorEstimate, ...system.tails(await integrator.state()).flat());
        },
      ),
    field: (unknown = 0) => session.run(async () => fieldOf(await integrator.state(), unknown)),
    integral: (unknown = 0) =>
      session.run(async () =>
        fieldOf(patches.weighted(integrator.time, await integrator.state()), unknown).integral(),
      ),
    dispose: () => session.dispose(),
  };
}
