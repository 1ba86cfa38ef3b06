import { approximate, box, createEngine } from 'meshfree-gpu';

// With a GPU, which loads the most.
window.outcome = createEngine({ backend: 'webgpu' }).then(async (engine) => {
  const f = await approximate(Math.exp, box([0], [1]), { engine });
  return (await f.evaluate([1]))[0];
});
