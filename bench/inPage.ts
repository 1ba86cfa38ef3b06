// The part of the benchmark that runs in Chromium.
import { createEngine, type EngineInfo } from 'meshfree-gpu';
import { type BallResult, ballPoints, runBallJob } from './ballJob.js';
import { type KernelResult, runKernelJobs } from './kernelJobs.js';

export interface PageResults {
  cpu: { ball: BallResult; kernels: KernelResult[] };
  /** With `isSoftware`, the jobs are small and the times say nothing about a GPU. */
  webgpu: { info: EngineInfo; isSoftware: boolean; ball?: BallResult; kernels: KernelResult[] };
}

export async function runInPage(threads: number, repeats: number): Promise<PageResults> {
  const cpuEngine = await createEngine({ backend: 'cpu', threads });
  const cpu = {
    ball: await runBallJob(ballPoints(), cpuEngine),
    kernels: await runKernelJobs(cpuEngine, 1, repeats),
  };
  cpuEngine.dispose();

  const automatic = await createEngine();
  const isSoftware = automatic.info.backend !== 'webgpu';
  automatic.dispose();
  const engine = await createEngine({ backend: 'webgpu', threads });
  const kernels = await runKernelJobs(engine, isSoftware ? 0.03 : 1, isSoftware ? 1 : repeats);
  const ball = isSoftware ? undefined : await runBallJob(ballPoints(), engine);
  engine.dispose();
  return { cpu, webgpu: { info: engine.info, isSoftware, ball, kernels } };
}
