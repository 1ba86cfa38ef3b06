import { defineConfig } from 'vite';

export default defineConfig({
  base: './',
  // The engine carries its WebAssembly and shaders as text.
  build: { target: 'es2022', chunkSizeWarningLimit: 1200 },
});
