// Before Node 22: URL.parse
import { fill } from "./fill.ts";

fill(URL, {
  parse(url: string | URL, base?: string | URL): URL | null {
    try {
      return new URL(url, base);
    } catch {
      return null;
    }
  },
});
