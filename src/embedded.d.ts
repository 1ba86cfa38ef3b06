// Modules that tools/embed.ts turns into strings at build time.
declare module '*?base64-wasm' {
  const base64: string;
  export default base64;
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
