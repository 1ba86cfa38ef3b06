import { defineConfig } from 'vitest/config';
import { embed } from './tools/embed.ts';

const project = (name: string, include: string[], settings = {}) => ({
  extends: true as const,
  test: { name, include, ...settings },
});

export default defineConfig({
  plugins: [embed()],
  build: {
    target: 'es2022',
    minify: false,
    lib: {
      formats: ['es'],
      entry: {
        index: 'src/index.ts',
        io: 'src/io/index.ts',
        node: 'src/node/index.ts',
        webgl: 'src/webgl/index.ts',
        spectral: 'src/spectral/index.ts',
        collocation: 'src/collocation/index.ts',
        analysis: 'src/analysis/index.ts',
        cli: 'src/cli/main.ts',
        // Not exported. It parts what `approximate` needs from the rest, so that a page's bundler can leave that out.
        'chunks/approximate': 'src/field/approximate.ts',
      },
    },
    rolldownOptions: {
      checks: { pluginTimings: false },
      external: [/^node:/, 'webgpu', 'gpu.js'],
      output: { chunkFileNames: 'chunks/[name].js' },
    },
  },
  test: {
    // Software adapters are slow, and Dawn's native addon needs a process of its own.
    testTimeout: 600_000,
    hookTimeout: 600_000,
    pool: 'forks',
    maxWorkers: 2,
    projects: [
      project('main', ['src/**/*.test.ts', 'test/*.test.ts']),
      // The kernels again, without fused multiply-add, which only Node 20 can be made to refuse.
      project(
        'plain',
        [
          'src/{linalg/dense,collocation}/*.test.ts',
          'test/{collocation,formulaKernels,kernels,manyPoints,sparseProduct,transforms}.test.ts',
        ],
        {
          execArgv: process.versions.node.startsWith('20.') ? ['--no-experimental-wasm-relaxed-simd'] : [],
        },
      ),
      project('full', ['test/full/*.test.ts']),
      project('public', ['test/public/*.test.ts']),
      project('demo', ['test/demo/*.test.ts']),
      project('package', ['test/package/*.test.ts']),
    ],
  },
});
