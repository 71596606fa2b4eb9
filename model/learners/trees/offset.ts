import type { Input } from "../../features/feature-list.js";
import type { FeatureColumn, Subjects } from "../../features/subjects.js";
import type { Target } from "../../targets.js";
import { factsOf } from "../../targets.js";

/**
 * Trees are steps, and follow a straight line badly. So they are fitted to what remains of the target after what
 * plain arithmetic expects. These are the terms of that offset, each named for the input that it comes from.
 */
export async function offsetTerms(subjects: Subjects, target: Target, inputs: Input[]): Promise<FeatureColumn[]> {
  if (!factsOf(target).arithmetic) return [];
  const expected: ExpectedArrival = {};
  if (hasNumber(inputs, "expected_delay")) {
    [expected.delay] = await subjects.read(subjects.relation.pick("id", { expected_delay: "expected" }));
  }
  if (hasNumber(inputs, "expected_excess")) expected.excess = await subjects.ofAir("expected_excess");
  return termsOf(subjects, target, inputs, expected);
}

/** The two parts of the expected arrival delay. */
interface ExpectedArrival {
  /** If the rest of the flight goes as usual. Without it, the departure delay stands in. */
  delay?: FeatureColumn;
  /** What today's air adds to that. */
  excess?: FeatureColumn;
}

export async function termsOf(
  subjects: Subjects,
  target: Target,
  inputs: Input[],
  { delay, excess }: ExpectedArrival,
): Promise<FeatureColumn[]> {
  const { arithmetic } = factsOf(target);
  if (!arithmetic) return [];
  const terms = [delay, excess].flatMap((part) => (part ? times(arithmetic.arrival, part) : []));
  if (!hasNumber(inputs, "depdelay")) return terms;

  const [known] = await subjects.read(subjects.relation.pick("id", { depdelay: "x_depdelay" }));
  const factor = arithmetic.departure + (delay ? 0 : arithmetic.arrival);
  return factor === 0 ? terms : [times(factor, known), ...terms];
}

/** By subject. */
export function sumOfTerms(terms: FeatureColumn[], count: number): Float64Array {
  const sums = new Float64Array(count);
  for (const { values } of terms) for (let row = 0; row < count; row++) sums[row] += values[row];
  return sums;
}

function hasNumber(inputs: Input[], name: string): boolean {
  return inputs.some((input) => input.name === name && !input.category);
}

/** What is not known adds nothing. */
function times(factor: number, { name, values }: FeatureColumn): FeatureColumn {
  return { name, values: values.map((value) => factor * (value || 0)) };
}
