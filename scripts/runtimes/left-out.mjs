// What gets no line in shims/node-support.txt, since a warning of it would be false or useless.

const LEFT_OUT = [
  // The compiler knows the members of `Deno` from the shims.
  /^Deno\b/,
  // WebGPU's interfaces serve as types, and `navigator.gpu` has the line. Its flags are values.
  /^GPU(?!(BufferUsage|ColorWrite|MapMode|ShaderStage|TextureUsage)$)/,
  // Whether a built-in function has a prototype is an accident.
  /[.#]prototype$/,
  // Code sets this, and Node reads it.
  /[.#]noDeprecation$/,
];

/** Methods that programs and libraries often give their own classes. */
const COMMON_METHODS = [
  ".getCalendars",
  ".getParent",
  ".getPublicKey",
  ".getTimeZones",
  ".selectRange",
  ".textStream",
];

/** @param {string} spelling As the probe spells it. */
export function isLeftOut(spelling) {
  return LEFT_OUT.some((pattern) => pattern.test(spelling));
}

/**
 * Whether any call of this name is likely to be of the built-in method. A single word, such as
 * `.resize`, is not. A polyfill names its own methods, and a loose match does no harm there.
 * @param {string} method
 */
export function isDistinctive(method) {
  return /[A-Z]/.test(method) && !COMMON_METHODS.includes(method);
}
