// Before Node 17: Object.hasOwn
import { fill } from "./fill.ts";

fill(Object, {
  hasOwn: (target: object, key: PropertyKey) => Object.prototype.hasOwnProperty.call(target, key),
});
