import type { Input } from "../../features/feature-list.js";
import type { Subjects } from "../../features/subjects.js";
import type { Target } from "../../targets.js";
import { factsOf } from "../../targets.js";

/**
 * Trees are steps, and follow a straight line badly. So they are fitted to what remains of the target after what
 * plain arithmetic expects. This is that part, for each subject.
 */
export async function offsets(subjects: Subjects, target: Target, inputs: Input[]): Promise<Float64Array> {
  const has = (name: string): boolean => inputs.some((input) => input.name === name && !input.category);
  const { alone = "0", withHistory = "0" } = factsOf(target).expected ?? {};
  const rows = subjects.relation.with({ known_delay: has("depdelay") ? "coalesce(x_depdelay, 0)" : "0" });
  const [{ values }] = await subjects.read(rows.pick("id", { offset_: has("expected_delay") ? withHistory : alone }));
  return values;
}
