// WebGPU's flags, which code can combine without a GPU: https://www.w3.org/TR/webgpu/

function flags<Flags>(name: string, values: Flags): Readonly<Flags> {
  return Reflect.get(globalThis, name) ?? Object.freeze(values);
}

export const GPUBufferUsage = flags("GPUBufferUsage", {
  MAP_READ: 0x1,
  MAP_WRITE: 0x2,
  COPY_SRC: 0x4,
  COPY_DST: 0x8,
  INDEX: 0x10,
  VERTEX: 0x20,
  UNIFORM: 0x40,
  STORAGE: 0x80,
  INDIRECT: 0x100,
  QUERY_RESOLVE: 0x200,
});

export const GPUColorWrite = flags("GPUColorWrite", {
  RED: 0x1,
  GREEN: 0x2,
  BLUE: 0x4,
  ALPHA: 0x8,
  ALL: 0xf,
});

export const GPUMapMode = flags("GPUMapMode", { READ: 0x1, WRITE: 0x2 });

export const GPUShaderStage = flags("GPUShaderStage", { VERTEX: 0x1, FRAGMENT: 0x2, COMPUTE: 0x4 });

export const GPUTextureUsage = flags("GPUTextureUsage", {
  COPY_SRC: 0x1,
  COPY_DST: 0x2,
  TEXTURE_BINDING: 0x4,
  STORAGE_BINDING: 0x8,
  RENDER_ATTACHMENT: 0x10,
});
