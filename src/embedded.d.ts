// Modules that tools/embed.ts turns into strings at build time.
declare module '*?hex-wasm' {
  const hex: string;
  export default hex;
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
