import type { Input } from "../../features/feature-list.js";
import type { Recipe } from "../../recipe.js";

/**
 * Trees are steps, and follow a straight line badly. So they are fitted to what remains of the target after what
 * plain arithmetic expects. This is that part, as SQL over `subjects`.
 */
export function offsetSql({ target }: Recipe, inputs: Input[]): string {
  const has = (name: string): boolean => inputs.some((input) => input.name === name && !input.category);
  const delay = has("depdelay") ? "coalesce(x_depdelay, 0)" : "0";
  const expected = has("expected_delay");
  if (target.name === "arrdelay") return expected ? "expected" : delay;
  return target.name === "gain" && expected ? `${delay} - expected` : "0";
}
