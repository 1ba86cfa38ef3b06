// Modules that tools/embed.ts turns into strings at build time.
declare module '*?hex-wasm' {
  const hex: string;
  export default hex;
  /** The build with fused multiply-adds, as ranges of `hex` and the digits between them. */
  export const fused: (string | [start: number, end: number])[];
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
