import { testDeviceFaults } from '../support/deviceFaults.ts';
import { DEVICE_JOBS } from '../support/jobs.ts';
import { DOUBLE, describeOn } from '../support/targets.ts';

const [DAWN, CHROMIUM] = DOUBLE;
/** One for each family of kernels.  */
const FAMILIES = ['approximate', 'evaluate', 'discretize', 'solveLinear', 'explicit steps'];

describeOn([DAWN], 'a device that fails', (target) => {
  testDeviceFaults(target, Object.keys(DEVICE_JOBS), ['destroy'], [0.5]);
  testDeviceFaults(target, FAMILIES, ['loss', 'memory', 'validation'], [0, 1]);
});

describeOn([CHROMIUM], 'a device that fails', (target) => {
  testDeviceFaults(target, ['explicit steps'], ['destroy', 'memory'], [0.5]);
});
