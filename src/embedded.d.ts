// Modules that tools/embed.ts turns into strings at build time.
declare module '*?kernels' {
  const kernels: import('./backend/cpu/compile.js').EmbeddedKernels;
  export default kernels;
}
declare module '*?script-text' {
  const source: string;
  export default source;
}
declare module '*.wgsl' {
  const source: string;
  export default source;
}

declare module '*?raw' {
  const text: string;
  export default text;
}
