export type ErrorCode =
  | 'aborted'
  | 'blow-up'
  | 'cluster-failed'
  | 'degenerate-nodes'
  | 'device-failed'
  | 'disposed'
  | 'file-access'
  | 'incompatible-data'
  | 'invalid-argument'
  | 'invalid-file'
  | 'invalid-mesh'
  | 'limit-exceeded'
  | 'missing-boundary-condition'
  | 'no-adapter'
  | 'non-finite-value'
  | 'not-converged'
  | 'open-mesh'
  | 'singular-system'
  | 'truncated-file'
  | 'unsupported'
  | 'worker-failed';

export interface ErrorDetails {
  value?: unknown;
  report?: object;
  cause?: unknown;
  position?: number;
}

/** Every failure of the library. Branch on `code`; the message says what to change. */
export class MeshfreeError extends Error {
  override readonly name = 'MeshfreeError';
  readonly code: ErrorCode;
  /** The offending argument, point or count. */
  readonly value: unknown;
  /** For 'not-converged': how far the solver got. */
  readonly report: object | undefined;
  /** For a mistake in a formula: its index in the text. */
  readonly position: number | undefined;

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message, 'cause' in details ? { cause: details.cause } : undefined);
    this.code = code;
    this.value = details.value;
    this.report = details.report;
    this.position = details.position;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function disposedError(): MeshfreeError {
  return new MeshfreeError('disposed', 'The engine was disposed. Make a new one with createEngine().');
}
