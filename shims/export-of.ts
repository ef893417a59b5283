/** What CommonJS would get for `import { name }`, whichever kind of module the package is. */
export function exportOf(namespace: Record<string, any>, name: string): unknown {
  const exports = namespace.default;
  if (name === "default") return exports?.__esModule ? exports.default : exports;
  return name in namespace ? namespace[name] : exports?.[name];
}
