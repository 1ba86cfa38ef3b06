// From a plan to its integrator, on the hardware that suits it.
import { type DeviceGivenUp, survive } from '../../backend/deviceFailure.js';
import type { Runtime } from '../../backend/engine.js';
import type { SteppingSystem } from '../../backend/stepping.js';
import { Task } from '../../core/task.js';
import { runtimesOf } from '../../linalg/partitions.js';
import { Bdf } from '../../time/bdf.js';
import { closureBySweeps } from '../../time/closure.js';
import { ExplicitRun } from '../../time/explicitRun.js';
import { type Placement, placeSteps, wantsDevice } from '../../time/placement.js';
import { RecoveringRun } from '../../time/recoveringRun.js';
import { RungeKutta, steppingSystem } from '../../time/rungeKutta.js';
import { SparseImplicit } from '../../time/sparseImplicit.js';
import type { Guard, Integrator, SemiDiscrete } from '../../time/system.js';
import { rangeObstacle, rangeWarnings } from './deviceRange.js';
import { type Plan, type Planning, rateBlocksOf } from './plan.js';
import type { RunReport } from './run.js';

/** In place of the engine, for explicit steps. */
export type Placer = (system: SteppingSystem) => Promise<Placement>;

export interface Engagement extends Planning {
  plan: Plan;
  system: SemiDiscrete;
  initial: Float64Array;
  guard: Guard;
  placer: Placer | undefined;
}

type Whereabouts = Pick<RunReport, 'backend' | 'precision' | 'product' | 'partitions'>;

interface Engaged<Kind = Integrator> {
  integrator: Kind;
  /** It changes, and the task gets a warning, when the engine gives up its GPU. */
  whereabouts(): Whereabouts;
  /** Of the present state. */
  warnings(): string[];
}

function ownersOf({ settings: { partitions }, runtime }: Engagement): Runtime[] {
  return partitions ? runtimesOf(partitions, runtime) : [runtime];
}

function reasonForCpu(engagement: Engagement): string | undefined {
  const { system, initial, settings } = engagement;
  if (system.kinetics && !system.kinetics.formulas)
    return "kinetics that are a function cannot run on a GPU, where a formula such as 'u - u^3' can";
  return rangeObstacle(
    engagement,
    initial,
    settings.startTime,
    ownersOf(engagement).map(({ info }) => info.precision),
  );
}

/** On a device, what looks like a blow-up may be an overflow. */
function withRemarks(guard: Guard, remarks: () => string[]): Guard {
  return {
    tolerance: guard.tolerance,
    ceiling: (block, time) => guard.ceiling(block, time),
    blowUp(time, state) {
      const error = guard.blowUp(time, state);
      error.message = [error.message, ...remarks()].join(' ');
      return error;
    },
  };
}

function engageImplicit(
  { plan, assembly, system, guard, settings, runtime }: Engagement,
  task: Task,
): Engaged {
  const counts = { step: 0, steps: 0, rejectedSteps: 0, iterations: 0, preconditioners: 0 };
  const stiffness = plan.radius + plan.reactionRate || 1 / plan.step;
  const { name: backend, precision } = runtime.backendFor(200 * system.matrix.values.length);
  const { step: longestStep, solver } = settings;
  return {
    integrator: new Bdf(
      new SparseImplicit(system, {
        stiffness,
        longestStep,
        solver,
        runtime,
        guard,
        counts,
        rateBlocks: rateBlocksOf(assembly),
      }),
      guard,
      counts,
    ),
    whereabouts() {
      if (backend === 'cpu' || !runtime.givenUp) return { backend, precision };
      survive(runtime.givenUp, task);
      return { backend: 'cpu', precision: 'double' };
    },
    warnings: () => [],
  };
}

async function openExplicit(engagement: Engagement, task: Task): Promise<Engaged<ExplicitRun>> {
  const { closure: exact, settings, runtime, plan, system, guard, placer } = engagement;
  const { step, startTime } = settings;
  const cpuReason = reasonForCpu(engagement);
  const closure =
    placer || (!cpuReason && wantsDevice(system, settings.partitions, runtime))
      ? await closureBySweeps(exact, settings.tolerance, runtime, task)
      : exact;
  const stepping = steppingSystem(system, closure, settings.product ?? plan.product);
  const placement = await (placer?.(stepping) ??
    placeSteps(system, stepping, settings.partitions, runtime, cpuReason, task));
  const { space, backend, partitions, product } = placement;
  if (backend.name !== 'cpu' && (closure.onHost || (system.kinetics && !space.react)))
    task.warnings.push(
      `The ${closure.onHost ? 'derivative conditions' : 'kinetics'} are worked out on the CPU, which takes a read-back at every stage.`,
    );
  const isAdaptive = step === undefined && (system.kinetics !== undefined || !system.isAutonomous);

  try {
    const method = new RungeKutta(system, closure, space, startTime);
    const isOnCpu = backend.name === 'cpu' && !partitions?.some((part) => part.backend !== 'cpu');
    const warnings = (): string[] => (isOnCpu ? [] : rangeWarnings(engagement, integrator, placement));
    const integrator = new ExplicitRun(
      system,
      method,
      step ?? plan.step,
      isAdaptive,
      withRemarks(guard, warnings),
      backend.precision,
    );
    return {
      integrator,
      warnings,
      whereabouts: () => ({ backend: backend.name, precision: backend.precision, partitions, product }),
    };
  } catch (error) {
    space.close();
    throw error;
  }
}

function engageExplicit(engagement: Engagement, task: Task): Promise<Engaged<ExplicitRun>> {
  return openExplicit(engagement, task).catch((error: unknown) => {
    survive(error, task);
    return engageExplicit(engagement, task);
  });
}

export async function engage(engagement: Engagement, task: Task): Promise<Engaged> {
  if (engagement.plan.method === 'bdf') return engageImplicit(engagement, task);
  let engaged = await engageExplicit(engagement, task);
  const { backend, partitions = [{ backend }] } = engaged.whereabouts();
  const owners = ownersOf(engagement);
  if (!partitions.some((part, k) => part.backend === 'webgpu' && owners[k].isAutomatic)) return engaged;
  const reopen = async (failure: DeviceGivenUp): Promise<ExplicitRun> => {
    survive(failure, task);
    // The signal and the progress of the set-up no longer apply.
    engaged = await engageExplicit(engagement, new Task());
    return engaged.integrator;
  };
  return {
    integrator: new RecoveringRun(engaged.integrator, reopen),
    whereabouts: () => engaged.whereabouts(),
    warnings: () => engaged.warnings(),
  };
}
