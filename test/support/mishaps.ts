// Devices and workers that fail when a count says so.
import { calibrations } from '../../src/backend/webgpu/calibration.ts';
import { createEngine } from '../../src/index.ts';
import { runJob } from './jobs.ts';
import { spyOn } from './spy.ts';

export { runJob };

const [MAP_READ, STORAGE] = [1, 128];

/**
 * What happens to a spied device at one of its submits, or for 'memory' at one of its allocations. 'destroy' is real.
 * 'loss' is what the specification says of a lost device, and leaves the real one with its compiled kernels. After
 * 'silence' no mapping is ever answered.
 */
export function failingDevice(real, kind) {
  const state = { at: Infinity, count: 0, isLost: false };
  const isDue = () => ++state.count === state.at;
  const scopes = [];
  let lose;
  const lost = new Promise((resolve) => {
    lose = resolve;
  });
  const overrides = {
    // An automatic engine leaves a software adapter alone.
    adapterInfo: { vendor: 'example' },
    lost: kind === 'destroy' ? real.lost : lost,
    pushErrorScope(filter) {
      scopes.push({ filter });
      real.pushErrorScope(filter);
    },
    popErrorScope() {
      const { error } = scopes.pop();
      return real.popErrorScope().then((found) => (state.isLost ? null : (error ?? found)));
    },
  };
  const { device, log } = spyOn(real, {
    overrides,
    submit(commands) {
      if (kind !== 'memory' && isDue()) {
        if (kind === 'validation') {
          const encoder = real.createCommandEncoder();
          encoder.popDebugGroup();
          return real.queue.submit([encoder.finish(), ...commands]);
        }
        if (kind === 'destroy') real.destroy();
        else {
          state.isLost = true;
          // A real loss is not known at once either.
          real.queue.onSubmittedWorkDone().then(() => lose({ message: 'reset' }));
        }
      }
      if (!state.isLost) real.queue.submit(commands);
    },
    createBuffer(descriptor) {
      if (kind === 'memory' && isDue()) {
        real.pushErrorScope('validation');
        const invalid = real.createBuffer({ ...descriptor, usage: MAP_READ | STORAGE });
        real.popErrorScope();
        scopes.findLast(({ filter }) => filter === 'out-of-memory').error = { message: 'Out of memory' };
        return Object.defineProperty(invalid, 'usage', { value: descriptor.usage });
      }
      const buffer = real.createBuffer(descriptor);
      const map = buffer.mapAsync.bind(buffer);
      buffer.mapAsync = (...args) => {
        if (!state.isLost) return map(...args);
        return kind === 'silence' ? new Promise(() => {}) : Promise.reject(new Error('The device is lost'));
      };
      return buffer;
    },
  });
  /** Counts from now. */
  const failAt = (at) => Object.assign(state, { at, count: 0 });
  return { device, log, state, failAt };
}

/** An automatic one takes every job for large enough. */
export async function engineOn(device, backend) {
  calibrations.set('example, double, rates', { gpu: 1e12, core: 1e10, latency: 1e-3 });
  const engine = await createEngine({ device, backend, threads: 1 });
  const backendFor = engine.backendFor.bind(engine);
  engine.backendFor = (flops, task) => backendFor(Math.max(flops, 2e9), task);
  return engine;
}

/** Runs a job on a device that fails at count `at`, and then again on the same engine. */
export async function runThrough(real, name, backend, kind, at) {
  const { device, log, state, failAt } = failingDevice(real, kind);
  const engine = await engineOn(device, backend);
  failAt(at);
  const { outcome, report } = await runJob(name, { engine });
  const { count } = state;
  // How many buffers a job needs depends on how its batches overlap.
  if (count < at && at < Infinity && kind === 'memory') {
    engine.dispose();
    return runThrough(real, name, backend, kind, at - 1);
  }
  const next = at === Infinity ? undefined : (await runJob(name, { engine })).outcome;
  const inUse = engine.gpu.context.pool.all.size - engine.gpu.context.pool.idle.length;
  engine.dispose();
  // A run frees its buffer once its calls have ended.
  await real.queue.onSubmittedWorkDone().catch(() => {});
  return {
    count,
    outcome,
    next,
    backend: engine.info.backend,
    isSaid:
      /failed/.test(engine.info.reason) && (report?.warnings.some((text) => /GPU failed/.test(text)) ?? true),
    leaked: inUse + log.buffers - log.destroyed,
  };
}

/** `intercept` gets each job on its way to a worker, and returns whether it has dealt with it. */
async function interceptJobs({ pool }, intercept) {
  await pool.warmUp();
  for (const { thread } of pool.members) {
    const { post } = thread;
    thread.post = (request, transfer) => {
      if (!(request.plan && intercept(request, thread))) post(request, transfer);
    };
  }
}

/** Ends a worker of the engine as its `at`th message from now goes out. */
export async function killWorkerAt(engine, at) {
  const state = { count: 0 };
  await interceptJobs(engine, (request, thread) => {
    if (++state.count !== at) return false;
    // A page is not told when its worker is terminated, so there the worker trips instead.
    if (typeof Worker === 'function') thread.post({ ...request, plan: undefined }, []);
    else thread.terminate();
    return true;
  });
  return state;
}

/** Counts the jobs that go to an engine's workers from now on, and those among them that exchange halos on a board. */
export async function countJobs(engine) {
  const counts = { all: 0, onBoard: 0 };
  await interceptJobs(engine, ({ plan }) => {
    counts.all++;
    if (plan.board) counts.onBoard++;
    return false;
  });
  return counts;
}

/** It sends even the smallest job to its workers. */
export async function eagerEngine(threads) {
  const engine = await createEngine({ backend: 'cpu', threads });
  const cpuFor = engine.cpuFor.bind(engine);
  engine.cpuFor = (flops) => cpuFor(flops === 0 ? 0 : Infinity);
  engine.cpuForBatches = engine.cpuFor;
  return engine;
}

/** A compiler that numbers workgroups and lanes the other way round. Only a kernel with a race can tell. */
export function reverseInvocations(code) {
  const groups = '@builtin(workgroup_id) own_group: vec3u, @builtin(num_workgroups) all_groups: vec3u';
  const own = `${groups}, @builtin(local_invocation_index) own_lane: u32) {`;
  return code
    .replaceAll(
      '@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {',
      `${own} let id = all_groups - 1u - own_group; let lane = LANES - 1u - own_lane;`,
    )
    .replaceAll(
      '@builtin(global_invocation_id) id: vec3u) {',
      `${own} let id = vec3u(64u * (all_groups.x - own_group.x) - 1u - own_lane, 0u, 0u);`,
    );
}
