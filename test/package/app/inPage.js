import { createEngine } from 'meshfree-gpu';
import { mainJobs } from './job.js';

async function run() {
  const stl = new Uint8Array(await (await fetch('part.stl')).arrayBuffer());
  const device = await (await navigator.gpu.requestAdapter()).requestDevice();
  const onDevice = await createEngine({ device });
  const onCpu = await createEngine({ backend: 'cpu', threads: 2 });
  const results = [await mainJobs(stl, 600, onDevice), await mainJobs(stl, 5000, onCpu)];
  onDevice.dispose();
  const deviceSurvives = (await createEngine({ device })).info.backend === 'webgpu';
  return { results, deviceSurvives, threads: onCpu.info.threads, isIsolated: crossOriginIsolated };
}

window.outcome = run();
