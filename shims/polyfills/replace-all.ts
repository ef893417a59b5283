// Before Node 15: .replaceAll
import { fill } from "./fill.ts";

fill(String.prototype, {
  replaceAll(this: string, search: string | RegExp, replacement: string): string {
    if (search instanceof RegExp && !search.global)
      throw new TypeError("replaceAll must be called with a global RegExp");
    return this.replace(
      search instanceof RegExp
        ? search
        : new RegExp(String(search).replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"), "g"),
      replacement,
    );
  },
});
