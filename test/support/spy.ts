/**
 * A device that records what is asked of it. `limits` replace the device's own, and `editShader` stands in
 * for a compiler with other habits. `submit`, `createBuffer` and `overrides` stand in for the device's own.
 */
export function spyOn(
  device,
  {
    limits = {},
    editShader = (code) => code,
    submit = (commands) => device.queue.submit(commands),
    createBuffer = (descriptor) => device.createBuffer(descriptor),
    overrides = {},
  } = {},
) {
  const log = {
    buffers: 0,
    destroyed: 0,
    largestBuffer: 0,
    largestDispatch: 0,
    pipelines: 0,
    submits: 0,
    readBacks: [],
  };
  const wrap = (target, overrides) =>
    new Proxy(target, {
      get: (_, key) =>
        key in overrides
          ? overrides[key]
          : typeof target[key] === 'function'
            ? target[key].bind(target)
            : target[key],
    });
  const before = (target, name, hook) => {
    const original = target[name].bind(target);
    target[name] = (...args) => {
      hook(...args);
      return original(...args);
    };
  };
  const spy = wrap(device, {
    ...overrides,
    limits: wrap(device.limits, limits),
    queue: wrap(device.queue, {
      submit(commands) {
        log.submits++;
        submit(commands);
      },
    }),
    createShaderModule: (descriptor) =>
      device.createShaderModule({ ...descriptor, code: editShader(descriptor.code) }),
    createComputePipelineAsync(descriptor) {
      log.pipelines++;
      return device.createComputePipelineAsync(descriptor);
    },
    createBuffer(descriptor) {
      const buffer = createBuffer(descriptor);
      log.buffers++;
      log.largestBuffer = Math.max(log.largestBuffer, descriptor.size);
      before(buffer, 'mapAsync', (_mode, _offset, size) => log.readBacks.push(size));
      before(buffer, 'destroy', () => log.destroyed++);
      return buffer;
    },
    createCommandEncoder() {
      const encoder = device.createCommandEncoder();
      return wrap(encoder, {
        beginComputePass(descriptor) {
          const pass = encoder.beginComputePass(descriptor);
          before(pass, 'dispatchWorkgroups', (groups) => {
            log.largestDispatch = Math.max(log.largestDispatch, groups);
          });
          return pass;
        },
      });
    },
  });
  return { device: spy, log };
}

/** A spied device that does not say that it is software. */
export function asHardware(device, vendor, options = {}) {
  const adapterInfo = { vendor, subgroupMinSize: device.adapterInfo.subgroupMinSize };
  return spyOn(device, { ...options, overrides: { adapterInfo } });
}
