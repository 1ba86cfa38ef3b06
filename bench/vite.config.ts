// Some jobs time a kernel by itself, which the package does not export, so the benchmark is bundled with the source.
import { defineConfig } from 'vite';
import { embed } from '../tools/embed.ts';

export default defineConfig({
  plugins: [embed()],
  logLevel: 'error',
  build: {
    ssr: true,
    target: 'es2022',
    outDir: 'bench/results/build',
    rolldownOptions: {
      input: ['bench/run.ts', 'bench/coldRun.ts'],
      external: [/^meshfree-gpu/],
      checks: { pluginTimings: false },
    },
  },
});
