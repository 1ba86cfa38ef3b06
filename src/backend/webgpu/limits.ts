import { MeshfreeError } from '../../core/errors.js';
import { checkInteger, checkKeys } from '../../core/validate.js';

/** What the engine may use of a device. Each is lowered to the device's own limit. */
export interface DeviceLimits {
  maxBufferSize: number;
  maxStorageBufferBindingSize: number;
  maxComputeWorkgroupsPerDimension: number;
  maxComputeWorkgroupStorageSize: number;
  /** About how many f32 operations one submit may hold. */
  maxWorkPerSubmit: number;
}

/** A tenth of a second on a weak GPU. Windows resets a GPU that one submit holds for two seconds. */
const WORK_PER_SUBMIT = 5e9;

export const DEVICE_ROUNDOFF = { single: 2 ** -24, double: 2 ** -48 };

/** After 65,535 iterations of one invocation, Mesa silently ends every loop. */
export const MOST_ITERATIONS = 60_000;

const LEAST: DeviceLimits = {
  maxBufferSize: 2 ** 16,
  maxStorageBufferBindingSize: 2 ** 16,
  maxComputeWorkgroupsPerDimension: 1,
  maxComputeWorkgroupStorageSize: 2 ** 14,
  maxWorkPerSubmit: 1,
};

const NAMES = Object.keys(LEAST) as (keyof DeviceLimits)[];

export function checkLimits(wanted: Partial<DeviceLimits>): void {
  checkKeys('limits', wanted, NAMES);
  for (const name of NAMES)
    if (wanted[name] !== undefined) checkInteger(`limits.${name}`, wanted[name], LEAST[name]);
}

export function effectiveLimits(device: GPUDevice, wanted: Partial<DeviceLimits>): DeviceLimits {
  const limits = { ...LEAST, maxWorkPerSubmit: wanted.maxWorkPerSubmit ?? WORK_PER_SUBMIT };
  for (const name of NAMES) {
    if (name === 'maxWorkPerSubmit') continue;
    limits[name] = Math.min(device.limits[name], wanted[name] ?? Infinity);
    if (limits[name] >= LEAST[name]) continue;
    const message = `The device's ${name} is ${limits[name]}; at least ${LEAST[name]} is needed.`;
    throw new MeshfreeError('unsupported', message, { value: limits[name] });
  }
  return limits;
}
