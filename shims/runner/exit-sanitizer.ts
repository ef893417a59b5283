// Deno's `sanitizeExit`: a test fails if it exits, or if it leaves an exit code behind.
import { syncBuiltinESMExports } from "node:module";

let isSanitizing = false;

/** `Deno.exit` is built on `process.exit`, so this covers both. */
export function interceptExit(): void {
  const exit = process.exit.bind(process);
  process.exit = (code) => {
    process.exitCode = code ?? process.exitCode;
    if (isSanitizing) {
      throw new Error(`Test case attempted to exit with exit code: ${process.exitCode ?? 0}`);
    }
    return exit();
  };
  syncBuiltinESMExports();
}

/** Returns the setting that it replaces. */
export function sanitizeExit(isOn: boolean): boolean {
  const previous = isSanitizing;
  isSanitizing = isOn;
  return previous;
}

export function checkExitCode(): void {
  const code = Number(process.exitCode ?? 0);
  if (code === 0) return;
  // The next test starts clean.
  process.exitCode = 0;
  throw new Error(`Test case finished with exit code set to ${code}`);
}
